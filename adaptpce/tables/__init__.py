"""One reader for every table: text, HDF5, NumPy archives and Excel."""
