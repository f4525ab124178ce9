"""Arrays and a manifest in Zarr, committed atomically. Nothing here knows the model."""
