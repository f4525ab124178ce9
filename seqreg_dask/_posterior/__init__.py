"""The posterior as a lazy xarray Dataset."""
