"""Finding a night's stages, reading them, and putting them on the recording's clock."""
