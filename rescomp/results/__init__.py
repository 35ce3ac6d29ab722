"""The HDF5 file: its columns, writing, reading, safe replacement and its source."""
