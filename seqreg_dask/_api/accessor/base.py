"""What every part of the accessor holds."""

import xarray as xr

from ..._posterior.channels import one_channel
from ..._posterior.exported import as_before_export


class Base:
    def __init__(self, posterior: xr.Dataset) -> None:
        posterior = as_before_export(posterior)
        self._posterior = one_channel(posterior)
        self._whole = posterior if "channel" in posterior.dims else self._posterior
