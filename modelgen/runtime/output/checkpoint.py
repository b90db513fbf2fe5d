"""The checkpoint's file: arrays stored with their nodes' positions, so any ranks can read them."""

import json
import zipfile
from pathlib import Path
from typing import Any

import firedrake as fd
import numpy as np

from modelgen.case.nearest import search_tree
from modelgen.errors import InputError
from modelgen.runtime.adapter.topology import cell_nodes
from modelgen.runtime.parallel import Array
from modelgen.runtime.setup.unknowns import Unknowns

# Format 2 lists the densities that jump, and holds local fields, stages and forces.
FORMAT = 2
# A direction that no face of a mesh is likely to lie along.
ASKEW = (1, 2**0.5 / 3, 3**0.5 / 7)


def pack(unknowns: Unknowns, arrays: list[Array], state: dict[str, Any]) -> dict[str, Any]:
    """The file's contents, on the first rank. `state` is plain data."""
    state = {"format": FORMAT, "jumping": jumping(unknowns), **state}
    contents: dict[str, Any] = {"state": json.dumps(state)}
    for name, span in unknowns.stored.items():
        width = unknowns.space_of(name).block_size
        values = np.stack([array[span].reshape(-1, width) for array in arrays], axis=1)
        values *= _senses(unknowns, name)
        for key, part in ((f"values_{name}", values), (f"places_{name}", _places(unknowns, name))):
            if pieces := unknowns.comm.gather(part):
                contents[key] = np.concatenate(pieces)
    return contents


def jumping(unknowns: Unknowns) -> list[str]:
    """The densities that are not stored at the vertices. In format 1 there are none."""
    return [f.name for f in unknowns.every.values() if f.traits.conserved and not f.continuous]


def read(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """The state and the stored arrays."""
    try:
        with np.load(path) as file:
            contents = dict(file)
        state = json.loads(str(contents.pop("state")))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path} is damaged; start afresh with --overwrite") from None
    if state.get("format") not in (1, FORMAT):
        raise InputError(f"{path} has format {state.get('format')}; upgrade modelgen to read it")
    return state, contents


def unpack(unknowns: Unknowns, contents: dict[str, Array]) -> list[Array]:
    """This rank's part of each array that was packed."""
    fields = []
    for name in unknowns.stored:
        _, nodes = search_tree(contents[f"places_{name}"]).query(_places(unknowns, name))
        fields.append(contents[f"values_{name}"][nodes] * _senses(unknowns, name))
    return [
        np.concatenate([part[:, i].ravel() for part in fields]) for i in range(fields[0].shape[1])
    ]


def _senses(unknowns: Unknowns, name: str) -> Array | float:
    """The side that a face's flow counts towards depends on how the mesh was shared out."""
    if unknowns.every[name].on != "faces":
        return 1.0
    askew = fd.as_vector(ASKEW[: unknowns.geometry.dimension])
    flow = fd.Function(unknowns.spaces[name]).interpolate(askew)
    return np.sign(flow.dat.data_ro).reshape(-1, 1, 1)


def _places(unknowns: Unknowns, name: str) -> Array:
    """Where the nodes are. Discontinuous ones coincide, so they are drawn into their cells."""
    points = unknowns.points(name)
    if unknowns.every[name].continuous or unknowns.every[name].on != "nodes":
        return points
    space = unknowns.space_of(name)
    nodes, drawn = cell_nodes(space), points.copy()
    drawn[nodes] = (points[nodes] + points[nodes].mean(axis=1, keepdims=True)) / 2
    return drawn
