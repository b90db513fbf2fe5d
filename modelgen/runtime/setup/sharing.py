"""A case is read on the first rank alone. The others get it without its large arrays."""

import io
import pickle
from dataclasses import replace
from typing import Any

from mpi4py import MPI

from modelgen.case import load_case
from modelgen.case.document import Overrides, Source
from modelgen.case.grid import Grid
from modelgen.case.maps import Map
from modelgen.case.schema import Case
from modelgen.runtime.setup.mesh.distribution import from_first_rank
from modelgen.spec import ModelSpec


def shared_case(
    source: Source, spec: ModelSpec, overrides: Overrides = (), comm: MPI.Comm = MPI.COMM_WORLD
) -> Case:
    """`load_case` for a run. All ranks must call it together."""
    if comm.size == 1:
        return load_case(source, spec, overrides)
    whole: list[Case] = []

    def outline() -> bytes:
        whole.append(load_case(source, spec, overrides))
        file = io.BytesIO()
        _Outliner(file).dump(whole[0])
        return file.getvalue()

    data = from_first_rank(comm, outline)
    return whole[0] if whole else pickle.loads(data)


class _Outliner(pickle.Pickler):
    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, Grid):
            return part.outline().__reduce_ex__(pickle.DEFAULT_PROTOCOL)
        if isinstance(part, Map):
            return replace(part, sampler=None).__reduce_ex__(pickle.DEFAULT_PROTOCOL)
        return NotImplemented
