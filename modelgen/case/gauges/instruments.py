"""Files in which the rows of several instruments take turns."""

import re
from dataclasses import replace
from itertools import groupby, pairwise

from modelgen.case.gauges.columns import named_column
from modelgen.case.gauges.spreadsheet import Sheet
from modelgen.case.table import Table, unknown_name

INSTRUMENT = re.compile(
    r"(sensor|instrument|piezometer|gauge|well|borehole|station|site|location|channel|variable)"
    r"([ _]?(id|name|no\.?|number))?|id|name",
    re.IGNORECASE,
)


def chosen_rows(table: Table, sheet: Sheet) -> Sheet:
    """The rows whose cells are as the key `where` gives them."""
    if "where" not in table:
        return sheet
    wanted = table.table("where")
    for name, value in wanted.entries.items():
        cells = sheet.column(named_column(table, "where", sheet, name))
        if str(value) not in cells:
            raise unknown_name(wanted.path(name), "entry", str(value), [*dict.fromkeys(cells)][:20])
        rows = [row for row, cell in zip(sheet.rows, cells, strict=True) if cell == str(value)]
        sheet = replace(sheet, rows=rows)
    return sheet


def check_one_instrument(sheet: Sheet, times: list[int], column: int) -> None:
    """Raise ValueError if another column shows that the readings are of several things."""
    stamps = list(zip(*map(sheet.column, times), strict=True))
    for index in sorted(sheet.kinds.keys() - {*times, column}):
        name, cells = sheet.header.name(index), sheet.column(index)
        is_named = INSTRUMENT.fullmatch(name)
        if not (is_named or (name and sheet.kinds[index] == "text")):
            continue
        takes_turns = len([*groupby(cells)]) > len({*cells}) + 1
        rows = pairwise(zip(stamps, cells, strict=True))
        shares_times = any(
            a == b and one and other and one != other for (a, one), (b, other) in rows
        )
        if takes_turns and (is_named or shares_times):
            raise ValueError(
                f"its column {name!r} shows readings of several instruments; choose one, as in "
                f'where = {{ "{name}" = "{cells[0]}" }}, or give where = {{}} to take all rows'
            )
