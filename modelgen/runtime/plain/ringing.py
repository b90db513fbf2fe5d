"""Warn if a centred scheme zigzags, as it does from a rough state with steps that are too long."""

import warnings

import numpy as np

from modelgen.errors import ModelWarning
from modelgen.runtime.parallel import Array, largest, total
from modelgen.runtime.plain.levels import Levels

# A zigzag of this share of a field's largest change is worth a warning.
VISIBLE = 0.02


class Ringing:
    """Watches the changes of the fields over three steps in a row, and warns once."""

    def __init__(self, levels: Levels) -> None:
        self.levels, self._names = levels, list(levels.given.layout.evolving)
        self._origin = {name: levels.fields[name].dat.data_ro.copy() for name in self._names}
        self._changes: dict[str, list[Array]] = {name: [] for name in self._names}
        (self._extent,) = largest(
            levels.given.mesh.comm, [levels.given.mesh.coordinates.dat.data_ro]
        )
        self._reach = dict.fromkeys(self._names, 0.0)

    def follow(self, is_centred: bool) -> None:
        """Take note of the step that has just ended."""
        comm = self.levels.given.mesh.comm
        for name in self._names:
            now, last = (
                level[name].dat.data_ro for level in (self.levels.fields, self.levels.last)
            )
            changes = self._changes[name] = [*self._changes[name][-2:], now - last] * is_centred
            moved, change, size = largest(comm, [now - self._origin[name], now - last, now])
            self._reach[name] = max(self._reach[name], moved)
            # A displacement that only round-off moves is measured against the mesh.
            noise = 1e-9 * size + 1e-13 * self._extent * len(self.levels.fields[name].ufl_shape)
            if len(changes) < 3 or change <= VISIBLE * self._reach[name] + noise:
                continue
            products = total(comm, [[np.vdot(a, b) for a in changes] for b in changes])
            lengths = np.sqrt(np.diag(products))
            if (np.diag(products, 1) < -0.8 * lengths[:-1] * lengths[1:]).all():
                warnings.warn(
                    f'the last steps zigzag in {name}. Use a smaller dt, or scheme="bdf2"',
                    ModelWarning,
                    stacklevel=3,
                )
                self._names = []
                return
