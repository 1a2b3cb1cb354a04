"""The ways in which an experiment's tracks are grouped: by a column, a folder or a file's name."""

import enum
import re
import unicodedata
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from jaxprot._wording import listed

# Full-width and half-width letters, the wide space, and the micro sign, which looks like a mu.
_LOOK_ALIKES = re.compile("[\uff00-\uffef\u3000µ]+")


class Kind(enum.IntEnum):
    """What a grouping stands for, in the order in which they are given their parts."""

    FACTOR = 0  # a genotype, a drug, a dose: together these make the condition
    REPLICATE = 1  # a donor, a day, a dish
    MOVIE = 2  # a replicate if nothing else is, and otherwise a field
    FIELD = 3  # a field of view, which is pooled with the others of its dish
    UNKNOWN = 4


class Level(NamedTuple):
    """One grouping.

    Attributes:
        name: its heading, or its place among the folders.
        values: one for each part of the tracks; empty where a part has none.
        leads: whether its role was stated, by the user, a plain heading or the usual layout.
        depth: among replicates, a lower one holds those of a higher, as a donor does dishes.
    """

    name: str
    kind: Kind
    values: list[str]
    leads: bool = False
    depth: int = 0


def splits(values: Iterable[Hashable], groups: Iterable[Hashable]) -> bool:
    """Whether the values differ within any of the groups."""
    pairs = set(zip(groups, values, strict=True))
    return len(pairs) > len({group for group, _ in pairs})


def spelled_alike(names: list[str], notes: list[str]) -> list[str]:
    """With one spelling, and a note, for names that differ only in which keyboard typed them."""
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        plain = _LOOK_ALIKES.sub(lambda found: unicodedata.normalize("NFKC", found[0]), name)
        spellings.setdefault(plain, []).append(name)
    one: dict[str, str] = {}
    for plain, each in spellings.items():
        one |= dict.fromkeys(each, plain if plain in each else each[0])
        if len(each) > 1:
            notes.append(f"{listed(each)} look alike, and were taken to be the same.")
    return [one[name] for name in names]
