"""The variables of a netCDF file, by netCDF4. It is to be called through `limits.isolated`."""

import math
from typing import Any, NamedTuple

import numpy as np

from modelgen.case.limits import check_size, library_errors


class Variable(NamedTuple):
    """Real numbers are unpacked, and NaN where the file says that they are missing."""

    dimensions: tuple[str, ...]
    values: Any
    attributes: dict[str, Any]


def read_variables(data: bytes, unpack: bool) -> dict[str, Variable]:
    """Without `unpack`, the values are as they are stored. Raises ValueError."""
    with library_errors("netCDF"):
        import netCDF4

        with netCDF4.Dataset("file", memory=data) as file:
            file.set_auto_maskandscale(unpack)
            file.set_auto_chartostring(False)
            kept = {n: v for n, v in file.variables.items() if isinstance(v.dtype, np.dtype)}
            check_size(sum(8 * math.prod(v.shape) for v in kept.values()), len(data))
            return {name: _variable(found, unpack) for name, found in kept.items()}


def _variable(found: Any, unpack: bool) -> Variable:
    values = found[...] if math.prod(found.shape) else np.empty(found.shape, found.dtype)
    if unpack and found.dtype.kind in "biuf":
        values = np.ma.filled(np.ma.asarray(values).astype(float), np.nan)
    attributes = {name: found.getncattr(name) for name in found.ncattrs()}
    return Variable(found.dimensions, np.asarray(values), attributes)
