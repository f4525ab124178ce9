"""A posterior that was read back from its export."""

import xarray as xr

POINT = "point"  # for the dimension `time`, as CF keeps that name for dates
ORDER = "{}_order"  # the coordinate that keeps the order of labels that had to be sorted


def as_before_export(dataset: xr.Dataset) -> xr.Dataset:
    """The Dataset with its dimension `time` again, and its functions in their own order."""
    if not isinstance(dataset, xr.Dataset):
        return dataset
    if "time" in dataset.coords and dataset["time"].dims == (POINT,):
        dataset = dataset.swap_dims({POINT: "time"})
    order = ORDER.format("function")
    is_sorted = order in dataset.coords and dataset[order].ndim
    return dataset.sortby(order).drop_vars(order) if is_sorted else dataset
