"""Numbers as people and spreadsheets write them."""

import contextlib
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxprot._wording import option, quoted
from jaxprot.tracks._data.timing import widen

MISSING = r"(?i)^(|-+|\.|\?|n/?a|<na>|nan|nat|none|null|missing|[-+]?(inf|infinity|∞)|#[a-z/0!?]+)$"
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"


def is_text(column: pa.Array) -> bool:
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def mask(flags: pa.Array) -> np.ndarray:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def matches(column: pa.Array, pattern: str) -> np.ndarray:
    return mask(pc.match_substring_regex(column, pattern))


def _floats(column: pa.Array) -> np.ndarray:
    return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def _grouped(thousands: str, decimal: str) -> str:
    return rf"^[-+]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{decimal}]\d*)?$"


def _proven_mark(column: pa.Array) -> str | None:
    """The decimal mark, if some value can be read in only one way."""
    for mark, other in (",.", ".,"):
        marked = column.filter(pc.match_substring(column, mark))
        number = matches(marked, rf"^[-+−]?[\d{other}' \x{{a0}}\x{{202f}}]*[{mark}]\d+([eE].*)?$")
        if np.any(number & ~matches(marked, _grouped(mark, other))):
            return mark
    return None


def decimal_marks(columns: list[pa.Array], delimiter: str | None) -> list[str]:
    """The decimal mark of each column; one that cannot tell follows the others."""
    texts = [column if is_text(column) else pa.array([], pa.string()) for column in columns]
    commas = [mask(pc.match_substring(text, ",")) for text in texts]
    if not any(found.any() for found in commas):
        return ["."] * len(columns)
    texts = [pc.utf8_trim_whitespace(text) for text in texts]
    proven = [_proven_mark(text[:1000]) or _proven_mark(text) for text in texts]
    shared = "," if "," in proven else "." if "." in proven else None
    if shared is None:
        # Every comma has three digits after it. A thousands mark would spare the small values.
        doubtful = [text.filter(matches(text, _grouped(",", "."))) for text in texts]
        example = next((values[0] for values in doubtful if len(values)), None)
        everywhere = delimiter != "," and any(one.size and one.mean() > 0.9 for one in commas)
        if example is not None and delimiter != ";" and not everywhere:
            raise ValueError(
                f"The comma in {quoted(example)} could mark decimals or thousands. Give the "
                f"decimal mark with {option('decimal')}."
            )
        shared = "." if example is None else ","
    return [mark or shared for mark in proven]


def to_numbers(column: pa.Array, mark: str = ".") -> tuple[np.ndarray, np.ndarray]:
    """The values, NaN where there is none, and which cells hold text that is not a number."""
    clean = np.zeros(len(column), bool)
    if not is_text(column):
        try:
            return _floats(column), clean
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return np.full(len(column), np.nan), ~clean
    if mark == "." or not mask(pc.match_substring(column, ".")).any():
        with contextlib.suppress(pa.ArrowInvalid):
            return _floats(column if mark == "." else pc.replace_substring(column, ",", ".")), clean
    text = pc.utf8_trim_whitespace(column).fill_null("")
    if mark == ",":
        text = pc.replace_substring(_without_thousands(text, ".", ","), ",", ".")
    plain = matches(text, _PLAIN)
    values = _floats(pc.if_else(plain, text, None)).copy()
    # The rare spellings are left to the few cells that have them.
    rest = text.filter(~plain)
    if not pc.all(pc.string_is_ascii(rest)).as_py():
        spelled = (unicodedata.normalize("NFKC", cell) for cell in rest.to_pylist())
        rest = pa.array([cell.replace("−", "-") for cell in spelled], pa.string())
    rest = _without_thousands(rest, ", '’", ".")
    readable = matches(rest, _PLAIN)
    values[~plain] = _floats(pc.if_else(readable, rest, None))
    clean[~plain] = ~readable & ~matches(rest, MISSING)
    return values, clean


def _without_thousands(text: pa.Array, thousands: str, decimal: str) -> pa.Array:
    grouped = pc.match_substring_regex(text, _grouped(thousands, decimal))
    return pc.if_else(grouped, pc.replace_substring_regex(text, f"[{thousands}]", ""), text)


def to_times(column: pa.Array, mark: str) -> tuple[np.ndarray, np.ndarray]:
    if pa.types.is_float32(column.type):
        return widen(column.to_numpy(zero_copy_only=False)), np.zeros(len(column), bool)
    return to_numbers(column, mark)
