"""From a column of ids to track numbers."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxprot.tracks._data.ids import NO_TRACK, WHOLE_FLOAT, tidy, unguard
from jaxprot.tracks._reading.tables.numbers import is_text

Labels = tuple[list[str], np.ndarray]
_INTEGER = re.compile(r"-?\d+", re.ASCII)


def encode(
    column: pa.Array, *, verbatim: bool = False, guarded: bool = False, keep_words: bool = False
) -> Labels:
    """The distinct ids, and each row's index among them; -1 for a row with no id.

    With `keep_words`, "none" is a name like any other, as it is for a treatment.
    """
    try:
        coded = column.dictionary_encode()
    except pa.ArrowNotImplementedError:
        raise ValueError(f"Track ids must be text or numbers, not {column.type}.") from None
    codes = coded.indices.fill_null(-1).to_numpy().astype(np.int64)
    raw = coded.dictionary.to_pylist()
    if is_text(column) and verbatim:
        return raw, codes
    names = _cleaned(raw, guarded) if is_text(column) else [_spell(value) for value in raw]
    if keep_words and is_text(column):
        names = [name or tidy(text) or None for name, text in zip(names, raw, strict=True)]
    merged, distinct = pd.factorize(np.array(names, object))
    return distinct.tolist(), np.append(merged, -1)[codes]


def _spell(value: object) -> str | None:
    if isinstance(value, float):
        return None if value != value else str(int(value) if value.is_integer() else value)
    return None if value is None else str(value)


def _cleaned(raw: list[str], guarded: bool) -> list[str | None]:
    if all(name.isdecimal() for name in raw):
        return list(raw)
    bare = [tidy(name) for name in raw]
    real = [name for name in bare if name.lower() not in NO_TRACK]
    numeric = [name for name in real if _INTEGER.fullmatch(name) or WHOLE_FLOAT.fullmatch(name)]
    # A heading repeated, or a line of totals, leaves a few words in a column of numbers.
    mostly = bool(numeric) and len(real) - len(numeric) <= min(2, len(numeric) - 1)
    whole = {name: _whole(name) for name in numeric}
    if len(set(whole.values())) < len(whole):
        whole = {}
    names: list[str | None] = []
    for name, text in zip(raw, bare, strict=True):
        if guarded and unguard(name) != name:
            names.append(unguard(name))
        elif not text or (text.lower() in NO_TRACK and (mostly or not real)):
            names.append(None)
        else:
            names.append(whole.get(text, text))
    return names


def _whole(name: str) -> str:
    match = WHOLE_FLOAT.fullmatch(name)
    if match is None:
        return name
    return match[1] or (str(int(float(name))) if float(name).is_integer() else name)


def combine(parts: list[Labels]) -> Labels:
    """One id for each combination of several columns' ids; the last decides who is untracked."""
    names, codes = parts[-1]
    for outer_names, outer in reversed(parts[:-1]):
        tracked = codes >= 0
        pairs, found = np.unique(((outer + 1) * len(names) + codes)[tracked], return_inverse=True)
        # Doubling a prefix's slashes keeps ("a/b", "c") apart from ("a", "b/c").
        prefixes = ["", *(name.replace("/", "//") for name in outer_names)]
        names = [f"{prefixes[pair // len(names)]}/{names[pair % len(names)]}" for pair in pairs]
        codes = np.full(len(codes), -1)
        codes[tracked] = found
    return names, codes


def has_repeats(codes: np.ndarray, time: np.ndarray) -> bool:
    """Whether some track has two rows of the same time."""
    known = (codes >= 0) & np.isfinite(time)
    codes, (moments, distinct) = codes[known], pd.factorize(time[known])
    keys = np.sort(codes * len(distinct) + moments)
    return bool(np.any(keys[1:] == keys[:-1]))
