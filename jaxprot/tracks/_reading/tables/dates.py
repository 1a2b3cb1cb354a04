"""Dates, in the orders and spellings of different countries, as seconds."""

import re

import numpy as np
import pandas as pd

from jaxprot._wording import quoted

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DATE = r"(\d{1,4}|[a-z]{3,9})([-./ ]) ?(\d{1,2}|[a-z]{3,9})(?:[-./ ]|[.,] )(\d{4}|\d{1,2})"
_STAMP = re.compile(
    rf"{DATE}(?:[ ,t_]+(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?)?", re.ASCII
)
_ORDERS = {"dmy": r"\b(d+|tt|jj)\W+m+\W", "mdy": r"\bm+\W+d+\W", "ymd": r"\by+\W+m+\W"}


def hour_of_day(hour: float, half: str | None) -> float:
    """The hour from 0 to 23, given "a" for AM, "p" for PM, or neither."""
    return hour % 12 + 12 * (half == "p") if half else hour


def date_seconds(texts: list[str], heading: str) -> np.ndarray | None:
    """Seconds from the earliest of these dates; NaN for a text that is not one."""
    found = {at: match for at, text in enumerate(texts) if (match := _STAMP.fullmatch(text))}
    if not found:
        return None
    parts = [match.groups() for match in found.values()]
    clock = np.array([_clock(*part[4:]) for part in parts])
    fields = pd.DataFrame([(part[0], part[2], part[3]) for part in parts])
    readings = {
        order: days * 86400 + clock
        for order in _possible_orders(parts[0][:4], heading)
        if (days := _days(fields, order)) is not None
    }
    if not readings:
        return None
    best, *others = sorted((one - one.min() for one in readings.values()), key=np.max)
    # Frames less than a day apart show that the movie runs over days, not months.
    timed = fields.duplicated().any()
    if not timed and any(not np.array_equal(best, other) for other in others):
        raise ValueError(
            f"The dates, such as {quoted(texts[next(iter(found))])}, could start with the day or "
            "with the month. End the heading of their column with (dd/mm/yyyy) or (mm/dd/yyyy)."
        )
    seconds = np.full(len(texts), np.nan)
    seconds[list(found)] = best
    return seconds


def _clock(hour: str | None, minute: str | None, second: str | None, half: str | None) -> float:
    minutes = 60 * hour_of_day(int(hour or 0), half) + int(minute or 0)
    return 60 * minutes + float((second or "0").replace(",", "."))


def _possible_orders(example: tuple[str, ...], heading: str) -> list[str]:
    first, separator, second, last = example
    if first.isalpha():
        return ["mdy"]
    if len(first) == 4:
        return ["ymd"]
    if named := [order for order, hint in _ORDERS.items() if re.search(hint, heading.lower())]:
        return named[:1]
    if second.isalpha() or separator == ".":
        return ["dmy"]
    return ["dmy", "mdy"] if len(last) == 4 else list(_ORDERS)


def _days(fields: pd.DataFrame, order: str) -> np.ndarray | None:
    """The day of each date, if all of them exist in this order of day, month and year."""
    numbered = {name: str(number) for number, name in enumerate(_MONTHS, 1)}
    year, month, day = (
        pd.to_numeric(fields[order.index(part)].map(lambda s: numbered.get(s[:3], s)), "coerce")
        for part in "ymd"
    )
    year = year.where(year >= 100, year + 2000)
    dates = pd.to_datetime(
        pd.DataFrame({"year": year, "month": month, "day": day}), errors="coerce"
    )
    return None if dates.isna().any() else (dates - dates.min()).dt.days.to_numpy(float)
