"""A sheet of a workbook, as text with tabs between its cells."""

import io
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any

from modelgen.case.limits import check_size, isolated, library_errors


@lru_cache(maxsize=4)
def sheet_text(data: bytes, chosen: str | int | None) -> str:
    """By its name or its number from 1, or else the only one in use. Raises ValueError."""
    return isolated(_read, data, chosen, size=len(data))


def _read(data: bytes, chosen: str | int | None) -> str:
    with library_errors("a workbook"):
        from python_calamine import CalamineWorkbook

        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    found = [
        sheet
        for number, (name, sheet) in enumerate(sheets.items(), 1)
        if sheet.end and chosen in (None, name, number)
    ]
    if len(found) != 1:
        names = ", ".join(repr(name) for name, sheet in sheets.items() if sheet.end) or "none"
        raise ValueError(f"its sheets in use are {names}; say which with sheet = a name")
    rows, columns = found[0].end or (0, 0)
    check_size(64.0 * (rows + 1) * (columns + 1), len(data))
    # With the empty rows at the top, a line of the text is a row of the sheet.
    cells = found[0].to_python(skip_empty_area=False)
    return "\n".join("\t".join(map(_written, row)) for row in cells)


def _written(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    return " ".join(str(cell).replace('"', "'").split())
