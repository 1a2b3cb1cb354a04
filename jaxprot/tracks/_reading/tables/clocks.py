"""Times written as a clock or a calendar shows them."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxprot._wording import option, quoted
from jaxprot.tracks._reading.tables.dates import DATE, date_seconds, hour_of_day
from jaxprot.tracks._reading.tables.numbers import MISSING, is_text, matches

_CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?: days?,? |d ?|\.(?=\d\d:\d\d:)))?(?P<first>\d+):(?P<second>\d\d?)"
    r"(?::(?P<third>\d\d?))?(?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d+))? ?(?:(?P<half>[ap])\.?m\.?)?",
    re.ASCII,
)
_HOURS = r"(?<![a-z])(h+|hrs?|hours?)(?![a-z])"
_MINUTES = r"(?<![a-z])(m+|mins?|minutes?|s+|secs?|seconds?)(?![a-z])"
_HOUR, _DAY = 3600.0, 86400.0


class Clock(NamedTuple):
    """A column's times.

    Attributes:
        seconds: NaN where there is no time.
        unread: the cells that hold text which is not a time.
        period: after how many seconds this clock may start again, if it can.
        note: what was assumed.
    """

    seconds: np.ndarray
    unread: np.ndarray
    period: float | None = None
    note: str | None = None


def holds_dates(column: pa.Array) -> bool:
    if is_text(column):
        return bool(matches(column[:100], rf"(?i)^\s*{DATE}([ ,t_]|$)").any())
    return pa.types.is_date(column.type) or pa.types.is_timestamp(column.type)


def read_clock(column: pa.Array, heading: str) -> Clock | None:
    """Dates, durations or times of day; None if the column holds none of these."""
    if pa.types.is_time(column.type):
        column = column.cast(pa.string())
    if is_text(column):
        if not (holds_dates(column) or matches(column[:100], r"\d:\d").any()):
            return None
        text = pc.utf8_trim_whitespace(column)
        text = pc.if_else(pc.match_substring_regex(text, MISSING), None, text)
        zoned = matches(text[:100], r":\d\d.*(Z|[-+]\d\d:?\d\d)$").any()
        try:
            column = text.cast(pa.timestamp("ns", "UTC" if zoned else None))
        except pa.ArrowInvalid:
            return _read_text(text, heading)
    if pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("s"))
    if pa.types.is_timestamp(column.type):
        column = pc.subtract(column, pc.min(column))
    if pa.types.is_duration(column.type):
        seconds = column.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s")
        return Clock(seconds, np.zeros(len(seconds), bool))
    return None


def _read_text(text: pa.Array, heading: str) -> Clock | None:
    coded = text.dictionary_encode()
    texts = [" ".join(one.lower().split()) for one in coded.dictionary.to_pylist()]
    rows = coded.indices.fill_null(-1).to_numpy()
    dated = date_seconds(texts, heading)
    clock = _clock_times(texts, heading) if dated is None else Clock(dated, np.isnan(dated))
    if clock is None:
        return None
    return clock._replace(
        seconds=np.append(clock.seconds, np.nan)[rows], unread=np.append(clock.unread, False)[rows]
    )


def _clock_times(texts: list[str], heading: str) -> Clock | None:
    found = {at: match for at, text in enumerate(texts) if (match := _CLOCK.fullmatch(text))}
    if not found:
        return None
    times = list(found.values())
    in_hours, note = _two_fields_are_hours(times, heading)
    values = np.array([_seconds(time, in_hours) for time in times])
    seconds = np.full(len(texts), np.nan)
    seconds[list(found)] = values
    period = None
    if not in_hours and not any(time["third"] for time in times):
        period = _HOUR if values.max() < _HOUR else None
    elif values.max() < _DAY:
        twelve = values.min() >= _HOUR and 12 * _HOUR <= values.max() < 13 * _HOUR
        period = _DAY / 2 if twelve and not times[0]["half"] else _DAY
    return Clock(seconds, np.isnan(seconds), period, note)


def _two_fields_are_hours(times: list[re.Match[str]], heading: str) -> tuple[bool, str | None]:
    """Whether 10:30 is hours and minutes, and a note if nothing proves it."""
    short = [time for time in times if time["third"] is None]
    if not short or any(time["half"] for time in short):
        return True, None
    if any(time["fraction"] for time in short):
        return False, None
    if re.search(_HOURS, heading.lower()):
        return True, None
    if re.search(_MINUTES, heading.lower()) or len(short) < len(times):
        return False, None
    in_hours = max(int(time["first"]) for time in short) < 24
    taken, other = ("hours and minutes", "mm:ss") if in_hours else ("minutes and seconds", "hh:mm")
    return in_hours, (
        f"Times such as {quoted(short[-1][0])} were read as {taken}. If they are not, end the "
        f"heading with ({other}), or give {option('frame_interval')}."
    )


def _seconds(time: re.Match[str], in_hours: bool) -> float:
    first, second = int(time["first"]), int(time["second"])
    fraction = float(f"0.{time['fraction'] or 0}")
    if time["third"] is None and not in_hours:
        return 60 * first + second + fraction
    hours = 24 * int(time["days"] or 0) + hour_of_day(first, time["half"])
    return 3600 * hours + 60 * second + int(time["third"] or 0) + fraction


def run_on(
    seconds: np.ndarray, period: float, track: np.ndarray, frame: np.ndarray | None
) -> np.ndarray:
    """The times, counted on past midnight or wherever else the clock started again."""
    moments = np.unique(seconds[np.isfinite(seconds)])
    if len(moments) < 2:
        return seconds
    waits = np.diff(moments)
    # A movie shorter than the period leaves a part of the dial empty, whatever the order of rows.
    across, longest = moments[0] + period - moments[-1], int(np.argmax(waits))
    if 2 * across < waits[longest] and across < period / 4:
        return np.where(seconds <= moments[longest], seconds + period, seconds)
    rows = np.flatnonzero(np.isfinite(seconds))
    rows = rows[np.lexsort((rows if frame is None else frame[rows], track[rows]))]
    steps = np.diff(seconds[rows], prepend=seconds[rows[0]])
    same = np.diff(track[rows], prepend=-2) == 0
    if not (forward := steps[same & (steps > 0)]).size:
        return seconds
    turned = same & (steps < 0) & (steps + period <= 4 * np.median(forward))
    fresh = ~same | ((steps < 0) & ~turned)
    if (fresh & same).sum() > 0.2 * same.sum():
        return seconds
    turns = np.cumsum(turned)
    later = seconds.copy()
    later[rows] += period * (turns - np.maximum.accumulate(np.where(fresh, turns, 0)))
    return later
