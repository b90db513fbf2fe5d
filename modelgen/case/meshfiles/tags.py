"""Groups from arrays of whole numbers on the cells, as VTK and XDMF have them."""

import numpy as np

from modelgen.case.meshfiles.contents import Contents

# An array with more or larger values than these numbers the cells, or is a measurement.
MOST_GROUPS, LARGEST_TAG = 10_000, 1e9
# Arrays whose numbers name groups on their own, even beside other arrays.
MATERIAL_ARRAYS = ("gmsh:physical", "MaterialIDs", "CellEntityIds")


def add_tagged_sets(contents: Contents, titles: dict[str, np.ndarray]) -> None:
    """The cells where the array `layer` is 3 are "layer_3", and "3" if no other array competes."""
    tags = {name: data[:, 0] for name, data in contents.cell_data.items() if _holds_tags(data)}
    main = next((name for name in MATERIAL_ARRAYS if name in tags), None)
    main = main or (next(iter(tags)) if len(tags) == 1 else None)
    for name, values in tags.items():
        order = np.argsort(values, kind="stable")[: np.isfinite(values).sum()]
        numbers, starts = np.unique(values[order].astype(int), return_index=True)
        for number, members in zip(numbers, np.split(order, starts[1:]), strict=True):
            contents.add_set(members, f"{name}_{number}", str(number) * (name == main))
    for title, meaning in titles.items() if main == "gmsh:physical" else ():
        for _, _, elements in contents.numbered_blocks(meaning[-1]) if len(meaning) == 2 else ():
            contents.add_set(elements[tags["gmsh:physical"][elements] == meaning[0]], title)


def _holds_tags(data: np.ndarray) -> bool:
    values = np.unique(data[np.isfinite(data)])
    whole = (values == np.round(values)).all() and (np.abs(values) < LARGEST_TAG).all()
    return bool(data.shape[1] == 1 and 0 < len(values) <= MOST_GROUPS and whole)
