"""Finding a night's hypnogram, its coding, and whether it fits the night."""
