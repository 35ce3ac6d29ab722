"""Many recordings: finding them, and running them here or on a cluster."""
