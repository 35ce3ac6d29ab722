"""What people wrote about a night: hypnograms and marks."""
