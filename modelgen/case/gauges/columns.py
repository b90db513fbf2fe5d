"""Which columns hold the time, and which the value."""

import re
from itertools import pairwise

from modelgen.case.gauges.dates import HALF, ZONE, formatted_columns
from modelgen.case.gauges.header import TIME_UNIT, is_time_label
from modelgen.case.gauges.serial import are_compact
from modelgen.case.gauges.spreadsheet import Sheet
from modelgen.case.table import Table, unknown_name, whole_number

# A capital T is not a time.
PLAIN_TIME = re.compile(r"(t|(?i:time|temps|tiempo|tempo|zeit))(\s*[\[(].*)?")
COUNTER = re.compile(
    r"(#|n|n[or°]|num|id|idx|index|row|line|scan|sample|rec|record|reading)"
    r"\.?[ _]?(#|no\.?|number)?",
    re.IGNORECASE,
)
ZONE_LABEL = re.compile(r"(utc|gmt|tz)[-_ ]?offset|time[_ ]?zone|zeitzone", re.IGNORECASE)
HOUR, MINUTE = "hour|hh|hr|stunde|heure|hora|ora|uur", "minute|min|mn|minuto"
CALENDAR = ("year|yyyy|yy|yr", "month|mm|mo", "day|dd|dy", HOUR, MINUTE, "second|sec|ss")


def time_columns(table: Table, sheet: Sheet, prefer_dates: bool) -> list[int]:
    """The column of times, or of dates with the columns that complete them."""
    if "time_column" in table:
        given = table.raw("time_column")
        several = isinstance(given, list | tuple) and given
        chosen = [named_column(table, "time_column", sheet, one) for one in several or [given]]
        if several or "date_format" in table:
            return chosen
        return _compact(sheet, chosen[0]) or _completed(sheet, chosen[0])
    if form := table.raw("date_format", None):
        if columns := formatted_columns(sheet.rows[0][1], str(form)):
            return columns
        raise ValueError(f"{sheet.places[0]} has no date like {form}: {sheet.quote(0)}")
    if calendar := _calendar(sheet):
        return calendar
    numeric = [i for i, held in sheet.kinds.items() if held == "number"]
    stamped = [i for kind in ("date", "clock") for i, held in sheet.kinds.items() if held == kind]
    plain = [i for i in numeric if any(map(PLAIN_TIME.fullmatch, sheet.header.labels(i)))]
    timed = [i for i in numeric if any(map(is_time_label, sheet.header.labels(i)))]
    elapsed = plain or [i for i in timed if i == min(sheet.kinds)]
    elapsed = [i for i in elapsed if not _is_bare_clock(sheet, i)]
    compact = next(filter(None, (_compact(sheet, i) for i in numeric[:-1])), [])
    if compact and "time_unit" not in table and {*elapsed, *stamped} <= set(compact):
        return compact
    if stamped and (prefer_dates or not elapsed):
        return _completed(sheet, stamped[0])
    if timed and _is_day_and_fraction(sheet, timed[0]):
        return [timed[0], timed[0] + 1]
    return (plain or timed)[:1] or [_unnamed_time(table, sheet)]


def _unnamed_time(table: Table, sheet: Sheet) -> int:
    """The first column, unless it only numbers the records or never changes."""
    first, *others = [i for i, held in sheet.kinds.items() if held == "number"] or [0]
    is_constant = len(sheet.rows) > 1 and len({*sheet.column(first)}) == 1
    if not (is_constant or _counts_rows(sheet, first)):
        return min(sheet.kinds)
    chosen = (
        named_column(table, "column", sheet, table.raw("column")) if "column" in table else None
    )
    if len(others) > 1 and others[0] != chosen:
        return others[0]
    if "time_unit" not in table and not is_constant:
        raise ValueError("it has record numbers but no times; give time_column or time_unit")
    return first


def _compact(sheet: Sheet, column: int) -> list[int]:
    """A column of dates such as 20240130, with that of their times of day. Empty if it is none."""
    dates, after = sheet.column(column), sheet.header.name(column + 1)
    if not are_compact(dates):
        return []
    is_hour = re.fullmatch(HOUR, after, re.IGNORECASE) or (
        is_time_label(after) and len({*dates}) < len(dates)
    )
    clocks = (re.fullmatch(r"\d{1,6}|\d\d?:\d\d.*", text) for text in sheet.column(column + 1))
    return [column, column + 1] if is_hour and len(dates[0]) == 8 and all(clocks) else [column]


def value_column(table: Table, sheet: Sheet, times: list[int]) -> int:
    """The one that the case names, or the only one with readings."""
    if "column" in table:
        column = named_column(table, "column", sheet, table.raw("column"))
        if column in times:
            raise ValueError("the time and the value are the same column; give time_column")
        return column
    numeric = [i for i, held in sheet.kinds.items() if held == "number" and i not in times]
    readings = [i for i in numeric if not _counts_rows(sheet, i)] or numeric
    if len(readings) != 1:
        names = ", ".join(f"{i + 1} {sheet.header.name(i)}".strip() for i in readings[:30])
        raise ValueError(
            f"it has {len(readings)} columns of values ({names}); "
            "say which with column = a name or a number"
        )
    return readings[0]


def other_times(table: Table, sheet: Sheet, times: list[int], column: int) -> str | None:
    """A doubt, if a column that was not taken may be the rest of the time, or the value's own."""
    zones = (i for i in sheet.kinds if i not in times and ZONE_LABEL.match(sheet.header.name(i)))
    if (zone := next(zones, None)) is not None and "time_zone" not in table:
        return f"its column {sheet.header.title(zone)} is not used; give time_zone"
    if "time_column" in table or "date_format" in table:
        return None
    held, after = sheet.kinds.get(times[0]), max(times) + 1
    for index in (i for i in sheet.kinds if after <= i < column):
        is_time = sheet.kinds[index] == "date" or is_time_label(sheet.header.name(index))
        is_whole = held != "date" or ":" in "".join(sheet.column(i)[0] for i in times) or times[1:]
        differs = sheet.kinds[index] == held and sheet.column(index) != sheet.column(times[0])
        if is_time and (differs if index > after else not (is_whole or _rises(sheet, index))):
            title = sheet.header.title(index)
            return f"its column {title} is a time too, and is not used; give time_column"
    return None


def _rises(sheet: Sheet, column: int) -> bool:
    """As elapsed time does from row to row, and a time of day does not."""
    texts = sheet.column(column)
    try:
        return all(a < b for a, b in pairwise(float(text.replace(",", ".")) for text in texts))
    except ValueError:
        return False


def named_column(table: Table, key: str, sheet: Sheet, given: object) -> int:
    """By a whole label, or else by a label without its unit."""
    if not isinstance(given, str):
        return whole_number(given, table.path(key), least=1) - 1
    if len(found := sheet.header.find(given)) > 1:
        raise ValueError(f"several columns are named {given!r}; give a number")
    if found:
        return found[0]
    names = map(sheet.header.name, range(max(map(len, sheet.header.rows), default=0)))
    raise unknown_name(table.path(key), "column", given, filter(None, names))


def _completed(sheet: Sheet, column: int) -> list[int]:
    """A date with its time of day, AM or PM, zone and milliseconds, where they stand apart."""
    kinds, first = sheet.kinds, sheet.rows[0][1] + [""] * len(sheet.kinds)
    if kinds.get(column) == "clock":
        column = next((i for i in (column - 1, column + 1) if kinds.get(i) == "date"), column)
    if kinds.get(column) not in ("date", "clock"):
        return [column]
    columns = [column]
    if kinds[column] == "date" and not any(":" in text for text in sheet.column(column)):
        clocks = [i for i in (column + 1, column - 1, *kinds) if kinds.get(i) == "clock"]
        columns += [column + 1] if _is_bare_clock(sheet, column + 1) else clocks[:1]
    after_hour = re.fullmatch(HOUR, sheet.header.name(max(columns)), re.IGNORECASE)
    if after_hour and re.fullmatch(MINUTE, sheet.header.name(max(columns) + 1), re.IGNORECASE):
        columns += [max(columns) + 1] * all(map(str.isdecimal, sheet.column(max(columns) + 1)))
    for pattern in (f"(?i:{HALF})", ZONE):
        after = max(columns) + 1
        is_word = kinds.get(after) == "text" or re.fullmatch(r"[-+]\d\d:\d\d", first[after])
        if is_word and re.fullmatch(pattern, first[after]):
            columns.append(after)
    return columns + [i for i in [max(columns) + 1] if sheet.header.name(i) == "ms"]


def _is_bare_clock(sheet: Sheet, column: int) -> bool:
    """Whether a date's time of day follows it with no colon, as 0930, 09.30.00 or an hour."""
    name, texts = sheet.header.name(column), sheet.column(column)
    if sheet.kinds.get(column - 1) != "date" or ":" in sheet.column(column - 1)[0]:
        return False
    if all(re.fullmatch(r"[012]?\d(\.[0-5]\d\.|h)[0-5]\d", text) for text in texts):
        return True
    padded = is_time_label(name) and any(re.fullmatch(r"0\d{3}(\d\d)?", text) for text in texts)
    named = re.search(rf"(?i)^({HOUR})$|hhmm", name)
    return bool(padded or named) and all(map(str.isdecimal, texts))


def _calendar(sheet: Sheet) -> list[int]:
    """Columns of the year, the month, the day and so on."""
    columns: list[int] = []
    for names in CALENDAR:
        # After "hh", "mm" is no rainfall.
        names += "|mm" * (len(columns) == 4 and sheet.header.name(columns[3]) == "hh")
        found = [i for i in sheet.kinds if re.fullmatch(names, sheet.header.name(i), re.IGNORECASE)]
        if not (found := [i for i in found if i not in columns]):
            break
        columns.append(found[0])
    is_timed = any(PLAIN_TIME.fullmatch(sheet.header.name(i)) for i in sheet.kinds)
    return columns if len(columns) >= 3 and not is_timed else []


def _is_day_and_fraction(sheet: Sheet, column: int) -> bool:
    """A spreadsheet's date and time of day, both saved as numbers."""
    return (
        bool(PLAIN_TIME.fullmatch(sheet.header.name(column + 1)))
        and all(re.fullmatch(r"\d{5}", text) for text in sheet.column(column))
        and all(re.fullmatch(r"0([.,]\d*)?", text) for text in sheet.column(column + 1))
    )


def _counts_rows(sheet: Sheet, column: int) -> bool:
    """Whether a column numbers the records or the site, and measures nothing."""
    name, labels = sheet.header.name(column), sheet.header.labels(column)
    texts = sheet.column(column)
    if any(map(TIME_UNIT.search, labels)) or not all(map(str.isdecimal, texts)):
        return False
    if name == "site_no":
        return True
    steps = {int(later) - int(earlier) for earlier, later in pairwise(texts)}
    if COUNTER.fullmatch(name):
        return len(name) > 1 or name == "#" or steps <= {1}
    is_labelled = bool(sheet.header.rows) or "date" in sheet.kinds.values()
    return not name and column == 0 and is_labelled and steps <= {1}
