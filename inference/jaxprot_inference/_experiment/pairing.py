"""Which dishes share a donor, a day or the like, and so are not independent."""

import contextlib
import datetime
import re
from collections.abc import Mapping, Sequence

from jaxprot_inference._experiment.hierarchy import Layout, layout_of

_DATE = (
    r"(?<!\d)(?P<year>(?:19|20)\d\d|\d\d)(?P<mark>[-_.]?)(?P<month>[01]\d)(?P=mark)"
    r"(?P<day>[0-3]\d)(?!\d)"
)
_DAY_FIRST = r"(?<!\d)(?P<day>[0-3]?\d)[-_.](?P<month>[01]?\d)[-_.](?P<year>(?:19|20)\d\d)(?!\d)"
_OUTER = r"(?:day|donor|patient|mouse|animal|exp|experiment|batch)[ _.-]?(?:\d+|[a-z])"
_COUNTER = r"[ _./-]+(?:dish|well|movie|mov|chamber)?[ _.#-]?\d{1,2}"
# Such as 20220215_2 or donor3_dish1.
_NUMBERED = [
    re.compile(f"(?P<outer>.*?{outer}){_COUNTER}", re.IGNORECASE)
    for outer in (_DATE, _DAY_FIRST, _OUTER)
]


def shared_names(replicates: Sequence[str], levels: Sequence[Mapping[str, str]]) -> list[str]:
    """For each dish, the name of the donor or day that it belongs to; failing that, its own.

    `levels` are what the design says of each, the outermost first.
    """
    # Names that pair dishes are overruled only by what they are themselves made of.
    unpaired = len(set(replicates)) == len(replicates)
    for level in levels[0]:
        outer = [each.get(level, "") for each in levels]
        leads = all(name.startswith(f"{one} ") for name, one in zip(replicates, outer, strict=True))
        groups = unpaired and len(set(outer)) < len(replicates)
        if all(outer) and len(set(outer)) > 1 and (leads or groups):
            return outer
    stems = list(map(_stem, replicates))
    return stems if len(set(stems)) > 1 else list(replicates)


def only_occasion(replicates: Sequence[str]) -> str | None:
    """The day or donor whose dishes these all are, if they are several and say so."""
    stems = set(map(_stem, replicates))
    return stems.pop() if len(stems) == 1 < len(set(replicates)) else None


def _stem(name: str) -> str:
    return next((found["outer"] for one in _NUMBERED if (found := one.fullmatch(name))), name)


def day_of(name: str) -> int | None:
    """The date in a name, as a count of days."""
    for pattern in (_DATE, _DAY_FIRST):
        with contextlib.suppress(ValueError):
            if found := re.search(pattern, name):
                year, month, day = (int(found[part]) for part in ("year", "month", "day"))
                return datetime.date(year + 2000 * (year < 100), month, day).toordinal()
    return None


def paired_layout(
    conditions: Sequence[str], shared: Sequence[str], references: Mapping[str, str]
) -> Layout:
    """From each dish's condition and shared name; by default the first is the reference."""
    names = list(dict.fromkeys(conditions))
    against = tuple(names.index(references.get(name, names[0])) for name in names)
    days = [day for name in dict.fromkeys(shared) if (day := day_of(name)) is not None]
    dated = len(days) == len(set(shared)) and len(set(days)) > 1
    return layout_of(conditions, shared)._replace(against=against, days=tuple(days) * dated)
