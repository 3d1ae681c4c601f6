"""HDF5 and the formats built on it, such as NetCDF-4, NWB and the stores of pandas."""
