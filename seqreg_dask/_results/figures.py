"""A Dataset of scalars that converts to a DataFrame."""

from typing import Any

import pandas as pd
import xarray as xr


class Figures(xr.Dataset):
    """A Dataset with no dimension. Unlike xarray's own, it converts to a DataFrame, of one row."""

    __slots__ = ()

    def to_dataframe(self, dim_order: Any = None) -> pd.DataFrame:
        if self.dims:
            return super().to_dataframe(dim_order)
        return pd.DataFrame([{name: values.values.item() for name, values in self.items()}])
