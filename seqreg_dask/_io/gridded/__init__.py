"""NetCDF, Zarr and xarray objects: a variable, its time axis and its places."""
