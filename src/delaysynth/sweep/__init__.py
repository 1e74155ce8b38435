"""Sweeps: their config, their cases, and the netCDF files that record them."""

import os

# HDF5's locks fail on some network file systems. Files here are replaced whole, never edited.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
