"""Finding, decoding, locking and safely replacing files."""
