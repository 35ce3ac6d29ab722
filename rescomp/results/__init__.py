"""One HDF5 file: writing it, and reading it whichever version wrote it."""
