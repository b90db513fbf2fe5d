"""Dates and time stamps. An order of day and month is tried, and never assumed."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from functools import cache
from itertools import pairwise, product
from typing import Any

import numpy as np

DAY = 86400
ORDERS = {"day-first": "%d %m %Y", "month-first": "%m %d %Y", "year-first": "%Y %m %d"}
# English, German, French, Spanish, Italian, Portuguese and Dutch, as spreadsheets shorten them.
MONTHS = (
    "jan january januar jän janv janvier ene enero gen",
    "feb february februar févr février fev",
    "mar march mär märz mrz mars marzo mrt",
    "apr april avr avril abr abril",
    "may mai mayo mag mei",
    "jun june juni juin junio giu",
    "jul july juli juil juillet julio lug",
    "aug august août ago agosto",
    "sep sept september septembre septiembre set",
    "oct october okt oktober octobre octubre ott out",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre",
)
MONTH = "(?:" + "|".join(" ".join(MONTHS).split()) + r")\.?"
YEAR = r"(?:\d{4}|\d\d)"
DATE = (
    r"\d{4}[-/.] ?\d\d?[-/.] ?\d\d?\.?|\d{4}年\d\d?月\d\d?日|\d{4}-\d\d|\d{8}(?=[T ]\d\d:|T)"
    rf"|\d\d?(?:/\d\d?/|-\d\d?-|\. ?\d\d?\. ?){YEAR}|\d{{4}}[-/ ]{MONTH}[-/ ]\d\d?"
    rf"|\d\d?\.?[-/ ]?{MONTH}[-/ ]?{YEAR}|{MONTH}[-/ ]\d\d?(?:, ?|[-/ ]){YEAR}"
)
WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
HALF = r"[ap]\.? ?m\.?"
OFFSET = r"(?:UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?"
ZONE = rf"{OFFSET}|Z|UTC|(?-i:[A-Z]{{1,3}}T|MES?Z)"
CLOCK = r"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?"
OTHER_CLOCKS = rf"\d\d?\.\d\d(?:\.\d\d)?|(?<=T)\d\d(?:\d\d){{0,2}}|\d\d?(?= ?{HALF})"
TIME_OF_DAY = re.compile(rf"({CLOCK}) ?({HALF})? ?({ZONE})?", re.IGNORECASE)
STAMP = re.compile(
    rf"{WEEKDAY}({DATE})(?:(?:T|_|,? +)({CLOCK}|{OTHER_CLOCKS}) ?({HALF})?)?(?: ?({ZONE}))?",
    re.IGNORECASE,
)


def read_stamps(
    stamps: Sequence[str], places: Sequence[str], order: str | None
) -> tuple[dict[str, Any], list[str]]:
    """Seconds from 1970 by the wall clock, under each order that fits, and each stamp's zone.

    `places` names each stamp in a message. Raises ValueError.
    """
    days, seconds, zones = [], [], []
    for place, stamp in zip(places, stamps, strict=True):
        match = STAMP.fullmatch(stamp)
        clock = seconds_of_day(match[2] or "0", match[3]) if match else None
        if not match or clock is None or clock > DAY:
            raise ValueError(f"{place}: {stamp[:80]!r} is not a date, such as 2024-01-30 14:00")
        days.append(match[1])
        seconds.append(clock)
        zones.append(match[4] or "")
    distinct = list(dict.fromkeys(days))
    readings, failures = {}, []
    for tried in [order] if order else _likely_orders(distinct):
        numbers = {day: _day_number(day, tried) for day in distinct}
        if wrong := next((day for day in distinct if numbers[day] is None), None):
            failures.append((days.index(wrong), tried))
        else:
            readings[tried] = DAY * np.array([numbers[day] for day in days]) + seconds
    if not readings:
        row, tried = max(failures)
        like = f" in the order {tried}" if order or row > min(failures)[0] else ""
        raise ValueError(f"{places[row]}: {days[row]} is not a date{like}")
    return readings, zones


def formatted(text: str, form: str) -> str | None:
    """An ISO stamp, from a date in a format of `strptime`. None if it is not one."""
    words, codes = text.split(), form.split()
    # Written as one number, 01:30 loses its zero, and strptime would read 130 as 13:00.
    for index, code in enumerate(codes if len(codes) == len(words) else ()):
        if re.fullmatch("(%[YymdjHMS]){2,}", code) and words[index].isdecimal():
            words[index] = words[index].zfill(len(datetime(2000, 1, 1).strftime(code)))
    try:
        return datetime.strptime(" ".join(words), form).isoformat()
    except (ValueError, re.error):
        return None


def formatted_columns(cells: list[str], form: str) -> list[int]:
    """The first cells that give a date in this format, with spaces between them."""
    for first, count in product(range(min(len(cells), 20)), range(1, form.count(" ") + 2)):
        if formatted(" ".join(cells[first : first + count]), form):
            return list(range(first, first + count))
    return []


def seconds_of_day(clock: str, half: str | None) -> float | None:
    """None if there is no such time. `half` is AM or PM. Hours may run past a day."""
    parts = clock.replace(",", ".").split(":") if ":" in clock else re.findall(r"\d\d?", clock)
    hours, minutes, seconds = map(float, [*parts, "0", "0"][:3])
    if minutes >= 60 or seconds >= 61 or (half and hours > 12):
        return None
    if half:
        hours = hours % 12 + 12 * (half[0] in "pP")
    return 3600 * hours + 60 * minutes + seconds


def _likely_orders(days: list[str]) -> list[str]:
    """A short year comes last, unless the last number is the one that counts up, as in 24/06/01."""
    short = [re.split(r"\D", day) for day in days if re.fullmatch(r"\d\d\D\d\d\D\d\d", day)]
    counts_up = any(earlier[:2] == later[:2] for earlier, later in pairwise(short))
    return list(ORDERS) if counts_up else ["day-first", "month-first"]


def _day_number(text: str, order: str) -> int | None:
    """Days from 1970, or None if the text is no date in this order."""
    numbers = re.findall(r"\d+", text)
    try:
        if re.search(MONTH, text, re.IGNORECASE):
            spaced = " ".join(re.findall(r"\d+|[^\W\d]+", text))
            day = _month_parser().parse(spaced, yearfirst=order == "year-first").date()
        elif len(numbers[0]) == 8:
            day = date.fromisoformat(text)
        elif len(numbers[0]) == 4:
            day = date(*map(int, [*numbers, "1"][:3]))
        else:
            # dateutil would swap a day and a month that do not fit; strptime refuses them.
            pattern = ORDERS[order] if len(numbers[2]) == 4 else ORDERS[order].replace("Y", "y")
            day = datetime.strptime(" ".join(numbers), pattern).date()
    except (ValueError, OverflowError):
        return None
    return (day - date(1970, 1, 1)).days


@cache
def _month_parser() -> Any:
    from dateutil import parser

    names = {"MONTHS": [tuple(month.split()) for month in MONTHS]}
    return parser.parser(type("Months", (parser.parserinfo,), names)())
