"""Track names: their order, and how they survive a spreadsheet."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

WHOLE_FLOAT = re.compile(r"(-?\d+)[.,]0*|(-?\d\.\d+e\+\d\d)", re.ASCII)
NO_TRACK = {"", "none", "nan", "null", "#n/a", "<na>"}
NOT_AVAILABLE = ("NA", "N/A")
TOTALS = {"total", "totals", "sum", "mean", "average"}
_DIGITS = re.compile(r"(\d+)", re.ASCII)


def tidy(name: str) -> str:
    """The name without differences that cannot be seen, which would split a track in two."""
    if not name.isascii():
        name = unicodedata.normalize("NFC", name).replace("\xa0", " ").replace("\ufeff", "")
    return name.rstrip("\0").strip()


def _is_fragile(name: str) -> bool:
    """Whether a spreadsheet would run this name, or our reader would tidy it."""
    return (
        name.startswith(("=", "+", "-", "@", "'", "#"))
        or name != tidy(name)
        or name.lower() in NO_TRACK
        or name in NOT_AVAILABLE
        or name.lower() in TOTALS
        or WHOLE_FLOAT.fullmatch(name) is not None
    )


def guard(name: str) -> str:
    """The name as a CSV holds it: an apostrophe makes a spreadsheet take it for text."""
    return f"'{name}" if _is_fragile(name) else name


def unguard(name: str) -> str:
    return name[1:] if name.startswith("'") and _is_fragile(name[1:]) else name


def natural_order(names: Sequence[str]) -> np.ndarray:
    """The order that puts '2' before '10', and 'a2' before 'a10'."""
    if "".join(names).isdecimal():
        keys: list = [(len(name), name) for name in names]
    else:
        keys = [(_DIGITS.sub(lambda digits: digits[0].zfill(20), name), name) for name in names]
    return np.array(sorted(range(len(names)), key=keys.__getitem__), np.int64)
