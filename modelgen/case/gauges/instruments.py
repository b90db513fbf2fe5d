"""Files in which each row says what it is of: its instrument, or its unit."""

import re
from dataclasses import replace
from itertools import groupby, pairwise

from modelgen.case.gauges.columns import named_column
from modelgen.case.gauges.header import Header
from modelgen.case.gauges.spellings import MEASURES, fits, is_unit, spelled
from modelgen.case.gauges.spreadsheet import Sheet
from modelgen.case.table import Table, unknown_name

INSTRUMENT = re.compile(
    r"(sensor|instrument|piezometer|gauge|well|borehole|station|site|location|channel|variable)"
    r"([ _]?(id|name|no\.?|number))?|id|name",
    re.IGNORECASE,
)
UNIT_LABEL = re.compile(r"unit|einheit|unidad|eenheid|uom", re.IGNORECASE)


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


def with_row_units(sheet: Sheet, column: int, expected: str | None) -> Header:
    """The header, with the unit that each row gives beside its value. Raises ValueError."""
    for index in (i for i in (column + 1, column - 1) if sheet.kinds.get(i) == "text"):
        units = {spelled(cell, MEASURES, expected) for cell in {*sheet.column(index)} if cell}
        is_named = UNIT_LABEL.match(sheet.header.name(index))
        is_own = index > column or sheet.kinds.get(index - 1) != "number"
        if not (is_own and all(is_unit(u) if is_named else fits(u, expected) for u in units)):
            continue
        if len(units) > 1:
            raise ValueError(
                f"its rows are in {' and '.join(sorted(units))}; only one unit can be read"
            )
        return replace(sheet.header, rows=[*sheet.header.rows, [""] * column + [f"[{min(units)}]"]])
    texts = (i for i, held in sheet.kinds.items() if held == "text")
    others = (i for i in texts if UNIT_LABEL.match(sheet.header.name(i)))
    said = (f"{sheet.header.name(i)}: in {', '.join(sorted({*sheet.column(i)}))}" for i in others)
    return replace(sheet.header, remarks=(*sheet.header.remarks, *said))
