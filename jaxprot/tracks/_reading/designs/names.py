"""What the names of folders and files say about the design.

The usual layout is condition/replicate/fields. A depth is given another role only if its names show
one, as a date or a "control" does; and where they show two, that is a doubt.
"""

import dataclasses
import enum
import functools
import re
from collections import Counter
from typing import NamedTuple

from jaxprot._wording import listed
from jaxprot.tracks._reading.levels import Kind, Level, splits

_START, _END, _GAP = r"(?<![a-z])", r"(?![a-z])", r"[ _.#-]?"
_CONTROL = re.compile(
    rf"{_START}(?:(?:si|sh|sg)?(?:control|kontrolle|ctrl?|ctl|scr|scrambled?|ntc?)s?|untreated|"
    rf"unstimulated|vehicle|veh|mock|sham|dmso|pbs|buffer|parental|wt|wild.?type){_END}",
    re.IGNORECASE,
)
_DOSE = re.compile(rf"\d+(?:[.,p]\d+)?{_GAP}(?:[nuµμm][mg]|k?pa|v.?cm|gy|%){_END}", re.IGNORECASE)
_DATE = re.compile(
    r"(?<!\d)(?:(?:19|20)?\d\d([-_.]?)[01]\d\1[0-3]\d|[0-3]?\d([-_.])[0-3]?\d\2(?:20)?\d\d)(?!\d)"
)
_REPEAT = re.compile(
    rf"{_DATE.pattern}|{_START}(?:(?:day|date|week|(?:bio)?rep|replicate|repeat|exp|experiment|run|"
    rf"trial|batch|passage|donor|patient|mouse|animal|plate|dish|well|chamber){_GAP}[a-z]?\d+|"
    rf"(?:donor|patient|mouse|rep|replicate|dish){_GAP}[a-h]{_END}|"
    rf"(?:mon|tues|wednes|thurs|fri|satur|sun)day{_END})",
    re.IGNORECASE,
)
_FIELD = re.compile(
    rf"{_START}(?:field|fov|pos|position|xy|site|series|scene|stage|tile){_GAP}\d+", re.IGNORECASE
)
# Where a number that counts a condition's dishes may stand in a name.
_COUNTERS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (r"(?<=[ _.-])[a-z]?\d+[a-z]?$", r"\d+$", r"^[a-z]?\d+[a-z]?(?=[ _.-])")
]
# Folders lie outside any of a table's own replicates.
_OUTERMOST = -1


class _Shows(enum.Flag):
    """How the names in one folder differ."""

    NOTHING = 0
    TREATMENTS = enum.auto()  # some are controls, or they are of different doses
    REPEATS = enum.auto()
    FIELDS = enum.auto()
    WORDS = enum.auto()
    NUMBERS = enum.auto()


class _Depth(NamedTuple):
    title: str
    names: list[str]
    shows: _Shows
    divides: bool  # whether any folder has several of them
    of_files: bool

    @property
    def examples(self) -> str:
        return listed(list(dict.fromkeys(filter(None, self.names))), 3)


@dataclasses.dataclass
class Layout:
    levels: list[Level] = dataclasses.field(default_factory=list)
    doubts: list[str] = dataclasses.field(default_factory=list)
    notes: list[str] = dataclasses.field(default_factory=list)
    lone_dishes: Level | None = None  # their names, if each condition has but one

    def of(self, kind: Kind) -> list[Level]:
        return [level for level in self.levels if level.kind == kind]

    def add(self, depth: _Depth, kind: Kind) -> None:
        # To pool names that are words is worth a note.
        plain = kind <= Kind.REPLICATE or (kind == Kind.FIELD and _Shows.WORDS not in depth.shows)
        self.levels.append(Level(depth.title, kind, depth.names, plain, _OUTERMOST))


def has_repeat(name: str) -> bool:
    return _REPEAT.search(name) is not None


def read_names(paths: list[tuple[str, ...]], root: str, in_columns: bool) -> Layout:
    """`paths` are of one length. With `in_columns`, the files name their conditions themselves."""
    every = [_depth(paths, at) for at in range(len(paths[0]))]
    first = next((at for at, one in enumerate(every) if one.divides), len(every) - 1)
    if _Shows.REPEATS not in every[first].shows:
        # Names that divide no folder only repeat what is said above them.
        every = [one if one.divides else one._replace(shows=_Shows.NOTHING) for one in every]
    layout, wrappers = Layout(), every[:first]
    varying = [one for one in every if len(set(one.names)) > 1]
    if not in_columns and not _has_conditions(varying, wrappers):
        if varying and not wrappers:
            layout.doubts.append(f"{varying[0].examples} may be conditions or replicates.")
        if wrappers or every[0].of_files:
            name = wrappers[-1].names if wrappers else [root] * len(paths)
            layout.add(_Depth("folder", name, _Shows.NOTHING, False, False), Kind.FACTOR)
        else:
            layout.add(varying.pop(0), Kind.FACTOR)
    inner = len(wrappers)
    for at, depth in enumerate(varying):
        later, has_factor = varying[at + 1 :], in_columns or bool(layout.of(Kind.FACTOR))
        if pieces := _pieces(depth, later, has_factor):
            layout.doubts.append(f"The names {depth.examples} seem to say two things at once.")
            for piece in pieces:
                layout.add(*piece)
            continue
        kind, rivals = _role(depth, later, layout, in_columns, bool(wrappers))
        if rivals:
            layout.doubts.append(f"{depth.examples} may be {rivals}.")
        if kind is not None:
            layout.add(depth, kind)
        if kind == Kind.FACTOR:
            inner = every.index(depth) + 1
            layout.notes += [f"Took {depth.examples} for conditions."] * (inner > 1)
    if inner < len(every) and not (layout.of(Kind.REPLICATE) or layout.doubts or in_columns):
        layout.lone_dishes = Level(every[inner].title, Kind.REPLICATE, every[inner].names, True)
    return layout


def _has_conditions(varying: list[_Depth], wrappers: list[_Depth]) -> bool:
    """Not if the folder that holds everything is itself the only condition."""
    if any(_Shows.TREATMENTS in one.shows for one in varying):
        return True
    if wrappers:
        varying = [one for one in varying if not one.of_files]
        if _CONTROL.search(wrappers[-1].names[0]):
            return False
    plain = _Shows.REPEATS | _Shows.FIELDS
    if varying and not varying[0].of_files and not varying[0].shows & plain:
        return True
    return any(_Shows.WORDS in one.shows for one in varying)


def _role(
    depth: _Depth, later: list[_Depth], layout: Layout, in_columns: bool, wrapped: bool
) -> tuple[Kind | None, str]:
    """The likeliest role, and the two that it could have if that is in doubt."""
    shows, factors = depth.shows, layout.of(Kind.FACTOR)
    below = functools.reduce(_Shows.__or__, (one.shows for one in later), _Shows.NOTHING)
    either, fields = "conditions or replicates", "replicates, or fields of one dish"
    if _Shows.TREATMENTS in shows:
        return Kind.FACTOR, ""
    if not (factors or in_columns):
        if _Shows.REPEATS in shows or (shows == _Shows.NUMBERS and _Shows.TREATMENTS in below):
            return Kind.REPLICATE, ""
        if shows == _Shows.FIELDS:
            return Kind.FIELD, ""
        usual = not (depth.of_files or wrapped or layout.levels or _Shows.TREATMENTS in below)
        dated = any(all(map(_DATE.search, one.values)) for one in layout.of(Kind.REPLICATE))
        return Kind.FACTOR, "" if usual or (dated and not depth.of_files) else either
    if not depth.divides and (layout.of(Kind.REPLICATE) or later):
        return None, ""
    if _Shows.REPEATS in shows:
        return Kind.REPLICATE, ""
    if in_columns and not layout.levels:
        return (Kind.FIELD, "") if _Shows.FIELDS in shows else (Kind.MOVIE, "")
    if layout.of(Kind.REPLICATE):
        pooled = depth.of_files or _Shows.FIELDS in shows
        return (Kind.FIELD, "") if pooled else (Kind.REPLICATE, fields)
    if _Shows.FIELDS in shows and depth.divides:
        return Kind.FIELD, "" if _Shows.REPEATS in below else fields
    if below & (_Shows.REPEATS | _Shows.TREATMENTS):
        is_factor = _Shows.WORDS in shows and _Shows.REPEATS in below
        return Kind.FACTOR if is_factor else Kind.REPLICATE, either
    return Kind.REPLICATE, ""


def _pieces(depth: _Depth, later: list[_Depth], has_factor: bool) -> list[tuple[_Depth, Kind]]:
    """Names such as drug_day1 or day1_pos2, taken apart; nothing if they say one thing."""
    shows, names = depth.shows, depth.names
    has_factor |= any(_Shows.TREATMENTS in one.shows for one in later)
    is_factor = _Shows.TREATMENTS in shows or (_Shows.WORDS in shows and not has_factor)
    patterns = {
        kind: pattern
        for kind, sign, pattern in (
            (Kind.REPLICATE, _Shows.REPEATS, _REPEAT),
            (Kind.FIELD, _Shows.FIELDS, _FIELD),
        )
        if sign in shows
    }
    if is_factor and Kind.REPLICATE not in patterns:
        bare = [_FIELD.sub("", name).strip(" _.-") for name in names]
        if counter := next((one for one in _COUNTERS if _counts(one, bare)), None):
            patterns[Kind.REPLICATE] = counter
    if not depth.divides or len(patterns) + is_factor < 2:
        return []
    pieces = []
    for kind, pattern in sorted(patterns.items(), reverse=True):
        found = [" ".join(match[0] for match in pattern.finditer(name)) for name in names]
        names = [pattern.sub("", name).strip(" _.-") for name in names]
        pieces.append(
            (depth._replace(title=f"{kind.name.lower()} in {depth.title}", names=found), kind)
        )
    return pieces + [(depth._replace(names=names), Kind.FACTOR)] * is_factor


def _counts(counter: re.Pattern[str], names: list[str]) -> bool:
    """Whether this number counts two or more of each of several things."""
    rests = Counter(counter.sub("", name) for name in set(names))
    return all(map(counter.search, names)) and len(rests) > 1 and min(rests.values()) > 1


def _depth(paths: list[tuple[str, ...]], at: int) -> _Depth:
    names, folders = [path[at] for path in paths], [path[:at] for path in paths]
    divides, shows = splits(names, folders), _Shows.NOTHING
    among = folders if divides else [()] * len(paths)
    marks = [_marks(path[at], path[:at]) for path in paths]
    for sign in marks[0]:
        if splits((one[sign] for one in marks), among):
            shows |= sign
    if _Shows.WORDS in shows:
        shows &= ~_Shows.NUMBERS
    of_files = at == len(paths[0]) - 1
    return _Depth("file name" if of_files else f"folder {at + 1}", names, shows, divides, of_files)


def _marks(name: str, above: tuple[str, ...]) -> dict[_Shows, object]:
    """What a name holds of each kind, but for what it repeats from the folders above it."""
    rest = name.lower()
    for folder in filter(None, above):
        rest = re.sub(rf"(?<![^\W_]){re.escape(folder.lower())}(?![^\W_])", "", rest)
    marks: dict[_Shows, object] = {}
    for sign, pattern in ((_Shows.REPEATS, _REPEAT), (_Shows.FIELDS, _FIELD)):
        marks[sign], rest = tuple(one[0] for one in pattern.finditer(rest)), pattern.sub(" ", rest)
    is_control = bool(_CONTROL.search(rest))
    marks[_Shows.TREATMENTS] = is_control, tuple(_DOSE.findall(rest))
    # A well is a letter and a number, and so is many a counter.
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<![^\W_])[a-p]\d+(?![^\W_])", "", rest))
    return marks | {_Shows.WORDS: tuple(words), _Shows.NUMBERS: tuple(re.findall(r"\w?\d+", rest))}


def names_a_control(name: str) -> bool:
    return _CONTROL.search(name) is not None
