"""The design of a folder's files, from their names and from any columns of their own."""

import re

from jaxprot._wording import quoted
from jaxprot.tracks._reading.designs.design import Design
from jaxprot.tracks._reading.designs.names import has_repeat, read_names
from jaxprot.tracks._reading.designs.parts import Source
from jaxprot.tracks._reading.levels import Kind, Level, splits
from jaxprot.tracks._reading.options import Options

# Each file's folders, its own name without the extension, and any sheet's.
Names = dict[Source, tuple[str, ...]]
_REFERENCE = re.compile(r"control|ctrl|untreated|vehicle|mock|dmso|pbs|wt|wild.?type", re.I)


def arrange_files(design: Design, names: Names, root: str, options: Options) -> None:
    """Enter them in the order given, but with a condition that is named as a control first."""
    paths = dict(zip(names, _aligned(list(names.values()), design.doubts), strict=True))
    parts, columns = [part for source in names for part in source.parts], _columns(list(names))
    own = [paths[part.source] for part in parts]
    layout = read_names(own, root, in_columns=False)
    conditions = list(zip(*(one.values for one in layout.of(Kind.FACTOR)), strict=True))
    factors = [one for one in columns if one.kind == Kind.FACTOR and len(set(one.values)) > 1]
    if factors and (layout.doubts or len(set(conditions)) < 2):
        layout = read_names(own, root, in_columns=True)
        columns = [one._replace(leads=one.leads or one is factors[0]) for one in columns]
    elif finer := [one.name for one in factors if splits(one.values, conditions)]:
        design.doubts.append(f"Column {quoted(finer[0])} differs within a condition's files.")
    has_replicates = any(one.kind == Kind.REPLICATE and len(set(one.values)) > 1 for one in columns)
    lone = [layout.lone_dishes] if layout.lone_dishes and not has_replicates else []
    design.doubts += layout.doubts
    design.notes += layout.notes
    design.arrange(parts, [*layout.levels, *lone, *columns], options)
    design.entries.sort(
        key=lambda entry: [not _REFERENCE.fullmatch(one) for one in entry.factors.values()]
    )


def _aligned(paths: list[tuple[str, ...]], doubts: list[str]) -> list[tuple[str, ...]]:
    """At equal depths, with blanks where a folder is missing."""
    deepest, shallowest = max(paths, key=len), min(paths, key=len)
    if len(deepest) == len(shallowest):
        return paths
    folders = {path[:at] for path in paths for at in range(len(path) - 1)}
    # One condition may keep a file for each replicate, and another a folder.
    numbered = all(re.search(r"\d", path[len(shallowest) - 1]) for path in paths)
    by_file = all(has_repeat(path[-1]) for path in paths)
    if by_file or not numbered or any(path[:-1] in folders for path in paths):
        one, other = ("/".join(path) for path in (shallowest, deepest))
        doubts.append(f"Its files lie at different depths, as {one} and {other} do.")
    blanks = [("",) * (len(deepest) - len(path)) for path in paths]
    return [
        (*path[:-1], *blank, path[-1]) if by_file else (*path, *blank)
        for path, blank in zip(paths, blanks, strict=True)
    ]


def _columns(sources: list[Source]) -> list[Level]:
    """The files' own groupings, over all parts: those that divide a file, or that all have."""
    own = {source: {level.name: level for level in source.points.levels} for source in sources}
    found = {level.name: level for source in sources for level in source.varying}
    for name, level in own[sources[0]].items():
        if level.kind <= Kind.REPLICATE and all(name in each for each in own.values()):
            found[name] = level

    def values(name: str) -> list[str]:
        return [
            value
            for source, levels in own.items()
            for value in (levels[name].values if name in levels else [""] * len(source.parts))
        ]

    return [level._replace(values=values(name)) for name, level in found.items()]
