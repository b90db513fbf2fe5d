"""Which of a file's columns are the coordinates. None that may be one goes unused in silence."""

import re
import warnings
from collections.abc import Collection

import numpy as np

from modelgen.case.gauges.columns import COUNTER
from modelgen.case.gauges.spellings import fits, is_unit
from modelgen.case.maps.formats import Column, Columns
from modelgen.case.table import Table, unknown_name, whole_number
from modelgen.case.values import AXES
from modelgen.errors import ModelWarning

COORDINATE = re.compile(
    r"(depth|elev(ation)?|altitude|easting|northing|east|north|lat(itude)?|lon(g(itude)?)?|tiefe"
    r"|teufe|profondeur|profundidad|diepte|rechtswert|hochwert|[xyz][-_ ]?([ck]oord\w*|pos\w*|utm)"
    r"|([ck]oord\w*|utm)[-_ ]?[xyzen])([_ ](bgl|[kc]?m|ft))*",
    re.IGNORECASE,
)
# These are places too where they head a file, but may as well be values.
PLACE = re.compile(
    rf"({COORDINATE.pattern}|height|level|from|top|bottom|distance|chainage|radius)(?![a-z])",
    re.IGNORECASE,
)


def hint(name: str, dimension: int) -> str:
    """How a case says that a column is a coordinate."""
    if re.match(r"(?i)lat|lon", name):
        return "the mesh is not in degrees, so project the data first"
    if re.match(r"(?i)depth|t[ie][eu]fe|prof|diepte", name):
        return f'give coordinates = {{ depth = "{name}" }}, and as surface the height of its zero'
    across = re.search(r"(?i)east|rechts|x|dist|chain|rad", name)
    along = re.search(r"(?i)north|hoch|y", name) and dimension > 1
    axis = "x" if across else "y" if along else AXES[dimension - 1]
    return f'say which coordinate it is, as in coordinates = {{ {axis} = "{name}" }}'


def find_column(key: str, columns: Columns, given: object) -> str:
    """By its name, its whole label or its number from 1."""
    for name, column in sorted(columns.items(), key=lambda item: item[0] != given):
        if isinstance(given, str):
            if name == given or column.index in column.header.find(given):
                return name
        elif column.sheet and column.index == whole_number(given, key, least=1) - 1:
            return name
    raise unknown_name(key, "column", str(given), columns)


def find_coordinates(table: Table, columns: Columns, dimension: int) -> dict[str, str]:
    """The column of each axis, and of the "depth" and the "surface" if the case gives them."""
    given = table.table("coordinates").allow((*AXES[:dimension], "depth", "surface"), "coordinate")
    found = {role: find_column(given.path(role), columns, n) for role, n in given.entries.items()}
    vertical = AXES[dimension - 1]
    if len({*found.values()}) < len(found) or {"depth", vertical} <= found.keys():
        raise table.error("coordinates", "it gives one coordinate, or one column, twice")
    if ("depth" in found) + ("surface" in found) + ("surface" in table) not in (0, 2) or (
        "surface" in found and "depth" not in found
    ):
        raise table.error(
            "surface",
            "a depth needs its column, as coordinates.depth, and one surface to count from: "
            f"give its {vertical}, as in "
            'surface = "12 m" or "12 - 0.1 * x", or its column as coordinates.surface',
        )
    axes = AXES[: dimension - ("depth" in found)] if "coordinates" in table else AXES
    own = {axis: axis for axis in axes if axis in columns and axis not in found.values()}
    if not (own or found):
        places = [name for name in columns if PLACE.match(name)] or list(columns) or ["east"]
        raise ValueError(f"it has no column or array named x, y or z; {hint(places[0], dimension)}")
    return own | found


def check_unused(
    table: Table, columns: Columns, used: dict[str, str], known: Collection[str], dimension: int
) -> None:
    """Refuse or point out what may be a further coordinate. `known` names are those of values."""
    unused = [name for name in columns if name not in (*used.values(), *known)]
    for name in (name for name in unused if _may_be_length(name, columns[name])):
        for own in (own for own in used.values() if _are_ends(columns[own], columns[name])):
            warnings.warn(
                f"{table.key}: its rows are layers between {own!r} and {name!r}, but each value "
                f"is taken at its {own!r} alone. Make the layers regions",
                ModelWarning,
                stacklevel=2,
            )
    if "coordinates" in table:
        return
    missing = [axis for axis in AXES[:dimension] if axis not in used]
    for name in unused:
        column, is_sure = columns[name], COORDINATE.fullmatch(name)
        if not column.is_numeric or not (is_sure or (missing and _may_be_length(name, column))):
            continue
        if is_sure and missing and _adds_to(column, [columns[other] for other in used.values()]):
            raise ValueError(
                f"its values do not vary in {' or '.join(missing)}, and {name!r} is not used; "
                f"{hint(name, dimension)}. To leave it out, give coordinates = {{}}"
            )
        warnings.warn(
            f"{table.key}: the file's {name!r} is not used. If it is a coordinate, "
            f"{hint(name, dimension)}; if not, give coordinates = {{}}",
            ModelWarning,
            stacklevel=2,
        )


def _are_ends(one: Column, other: Column) -> bool:
    """Whether most rows of a table begin in one of these columns where the last ended."""
    if not (one.sheet and other.is_numeric):
        return False
    a, b = (np.array(one.sheet.column(column.index)) for column in (one, other))
    joined = max(np.sum(a[1:] == b[:-1]), np.sum(b[1:] == a[:-1]))
    return bool(len(a) > 2 and 2 * joined > len(a) and (a != b).all())


def _may_be_length(name: str, column: Column) -> bool:
    units = re.findall(r"[\[(](.*?)[\])]", " ".join(column.header.labels(column.index)))
    is_other = any(unit == "-" or (is_unit(unit) and not fits(unit, "m")) for unit in units)
    return not (is_other or COUNTER.fullmatch(name))


def _adds_to(column: Column, axes: list[Column]) -> bool:
    """Whether it varies, and is not one of the axes over again, as a depth beside a height is."""
    own = column.numbers()
    alike = (a.numbers() for a in axes if a.dimensions == column.dimensions)
    others = [0 * own, *(s * axis for axis in alike for s in (-1, 1) if axis.shape == own.shape)]
    with np.errstate(all="ignore"):
        return own.size > 1 and not any(np.ptp(own + o) <= 1e-6 * np.ptp(own) for o in others)
