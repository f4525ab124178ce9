"""Arrays and a manifest in Zarr, committed atomically. Nothing here knows what they mean."""
