"""The names of units, and the factors between them."""

import re

UNKNOWN, FRAME, PIXEL = "unknown", "frame", "pixel"

# Whole numbers of the smallest unit keep the ratios exact.
TIMES = {"µs": 1, "ms": 10**3, "s": 10**6, "min": 60 * 10**6, "h": 36 * 10**8, "day": 864 * 10**8}
LENGTHS = {"nm": 1, "µm": 10**3, "mm": 10**6, "cm": 10**7, "inch": 254 * 10**5, "m": 10**9}

_METRE = "met(?:er|re)s?"
_SPELLINGS = {
    # A code page that lacks µ leaves "?", U+FFFD, or its UTF-8 bytes read one by one.
    "µm": rf"(?:[uµμ?\ufffd]|âµ|î¼|\\u00b5)m|[µμ]|microns?|micro{_METRE}",
    "nm": f"nm|nano{_METRE}",
    "mm": f"mm|milli{_METRE}",
    "cm": f"cm|centi{_METRE}",
    "m": f"m|{_METRE}",
    "inch": "inch(?:es)?",
    PIXEL: "px|pix|pixels?|voxels?",
    "µs": "[uµμ]s|microseconds?",
    "ms": "ms|msecs?|milliseconds?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "day": "d|days?",
    FRAME: "frames?|slices?",
    UNKNOWN: r"|unknown|units?|a\.?u|\?|-",
}
_PATTERNS = {name: re.compile(pattern) for name, pattern in _SPELLINGS.items()}


def standard(unit: str | None) -> str:
    """One spelling for each unit that we know; any other is left as it is."""
    text = (unit or "").strip()
    word = text.lower().removesuffix(".")
    return next((name for name, known in _PATTERNS.items() if known.fullmatch(word)), text)


def is_unit(word: str) -> bool:
    return standard(word) in {*TIMES, *LENGTHS, FRAME, PIXEL}


def factor(old: str, new: str, sizes: dict[str, int]) -> float | None:
    """What to multiply a value in `old` by to have it in `new`, if that is known."""
    old, new = standard(old), standard(new)
    if old == new:
        return 1.0
    return sizes[old] / sizes[new] if old in sizes and new in sizes else None


def shown(unit: str, quantity: str) -> str:
    """A unit for a label: "length unit" reads better than "unknown"."""
    return f"{quantity} unit" if unit == UNKNOWN else unit
