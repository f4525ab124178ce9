"""What any layer may use. Nothing here knows of Dask, xarray or a model."""
