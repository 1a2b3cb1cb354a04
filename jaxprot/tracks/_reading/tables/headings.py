"""What the heading of a column says about its meaning and its unit."""

import functools
import re
import unicodedata
from typing import NamedTuple

from jaxprot.tracks._data.units import FRAME, LENGTHS, PIXEL, TIMES, UNKNOWN, standard

_NUMBER = "(?:id|n|no|nr|num|number|index|idx)"
_PLACE = "(?:position|pos|location|loc|coordinates?|coords?|centroid|cent(?:er|re)|com|c|m)"
Z_PLANES = f"z(?:slice|plane|index|idx){_NUMBER}?"


def _axis(letter: str, *others: str) -> list[str]:
    return [
        f"{letter}|position{letter}",
        f".*locationcenter{letter}",
        f"(?:cell|nucleus|spot|object)?{_PLACE}{{0,2}}{letter}{_PLACE}?",
        f".*(?:areashapecenter|centerofmass|centeroftheobject){letter}",
        *others,
        f"[a-z]+(?:centroid|cent(?:er|re)){letter}",
    ]


# For each role, patterns for the bare heading, the most trusted first.
_ROLES = {
    "track": [
        f"tracklet{_NUMBER}?",
        "(?:spot)?track(?:ing)?id|idoftrack|tid",
        f"(?:track|trajectory|traj|trace){_NUMBER}",
        "(?:track|trajectory|traj)(?:label|name)",
        r"tracks?|trajectory|traj|particle(?:id)?|spur|piste|.*trackobjectslabel\d*",
        f"(?:cell|nucleus|particle|zelle|cellule|celula){_NUMBER}",
        "cell(?:label|name)?|nucleus|zelle|cellule|celula",
        "id",
        "objectid|object|label|name",
    ],
    "time": [
        "t|time|positiont",
        "(?:elapsed|relative|rel)time|time(?:elapsed|rel|relative|sincestart|fromstart)|elapsed",
        "(?:absolute|abs)time|timestamp|zeit|temps|tiempo|tempo",
        "seconds|minutes|hours|date(?:and)?time|(?:acquisition|clock|real)time|timeofday|uhrzeit",
    ],
    "frame": [
        f"(?:spot)?frames?{_NUMBER}?",
        f"(?:time|t)(?:index|idx)|time(?:point|step|sample|frame){_NUMBER}?",
        f"slice{_NUMBER}?",
        "groupindex|step|stack",
        "imagenumber",
    ],
    "point": [f"pid|point{_NUMBER}?"],
    "x": _axis("x", "(?:cell)?col"),
    "y": _axis("y", "(?:cell)?row"),
    "z": _axis("z", Z_PLANES),
    "dummy": ["dummy|virtual|interpolated"],
    "unit": ["units?"],
    "node": ["id|nodeid|spotid"],
    "parent": ["parent(?:id|nodeid|spotid)?"],
    "image": ["imagenumber"],
    "object": ["objectnumber", ".*numberobjectnumber"],
    "parent_image": [r".*trackobjectsparentimagenumber\d*"],
    "parent_object": [r".*trackobjectsparentobjectnumber\d*"],
    "condition": [
        f"(?:metadata)?(?:condition|cond)(?:{_NUMBER}|name|label)?",
        "(?:metadata)?(?:treatment|genotype|drug|strain|cellline|celltype|stimulus)(?:name)?",
        "(?:metadata)?group(?:name|label)?",
    ],
    "replicate": [
        f"(?:metadata)?(?:bio|biological)?(?:replicate|repeat|rep)(?:{_NUMBER}|name|label)?",
        f"(?:metadata)?(?:donor|patient|mouse|animal|experiment|exp|batch)(?:{_NUMBER}|name)?",
        f"(?:metadata)?(?:day|date|passage|plate)(?:{_NUMBER}|name)?",
        f"(?:metadata)?(?:dish|chamber|well|sample)(?:{_NUMBER}|name)?",
    ],
    "group": [
        "(?!imagenumber)(?:metadata)?(?:well|plate|movie|video|file|experiment|condition|treatment|sample|fov|"
        "field|site|series|scene|(?:xy|stage)?(?:position|pos)|replicate|dataset|group|cluster|"
        f"dish|donor|chamber|image|stage|multipoint|roi)(?:{_NUMBER}|name|label)?|cid|ndm|"
        "originalimagename"
    ],
}
_PATTERNS = {role: [re.compile(one) for one in patterns] for role, patterns in _ROLES.items()}

# Headings that only one tracker writes together, and the units that it then uses.
_TRACKERS = [
    ({"trackn", "slicen"}, FRAME, PIXEL),  # Manual Tracking
    ({"trackn", "timesamplen"}, FRAME, PIXEL),  # ibidi
    ({"cellrow", "cellcol"}, FRAME, PIXEL),  # CELLMIA
    ({"trajectory", "frame", "m0"}, FRAME, PIXEL),  # MOSAIC
    ({"particle", "frame", "mass"}, FRAME, PIXEL),  # trackpy
    ({"imagenumber", "objectnumber"}, FRAME, PIXEL),  # CellProfiler
    ({"frame", "labelimageid"}, FRAME, PIXEL),  # ilastik
    ({"t", "virtual"}, FRAME, PIXEL),  # Icy
    ({"t", "root", "generation"}, FRAME, UNKNOWN),  # btrack
    ({"t", "id", "parentid", "trackid"}, FRAME, UNKNOWN),  # ultrack, motile
    ({"positionx", "time", "category"}, FRAME, UNKNOWN),  # Imaris
]

_BRACKETS = re.compile(r"(.*?)[(\[{]([^()\[\]{}]*)[)\]}]\s*", re.DOTALL)
_SUFFIX = re.compile(r"(.+?)(?:[ _.]in)?[ _./,-]{1,3}([^ _./,-]+)\.?", re.DOTALL)

_JOINED = re.compile(r"(time|[xyz])([a-zµ]{2,}|s|h)", re.IGNORECASE)


class Heading(NamedTuple):
    """A heading reduced to lower-case letters and digits, and the unit that it named."""

    word: str
    unit: str


@functools.lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    text, unit = text.strip()[:200].replace("（", "(").replace("）", ")"), UNKNOWN
    if match := _BRACKETS.fullmatch(text):
        text, unit = match[1], standard(match[2].strip().removeprefix("in "))
    elif (match := _SUFFIX.fullmatch(text) or _JOINED.fullmatch(text)) and _is_its_unit(
        match[1], match[2]
    ):
        text, unit = match[1], standard(match[2])
    # "n°" reaches us as º, as ?, or as Â° when UTF-8 was read as a code page.
    plain = unicodedata.normalize("NFKD", re.sub("[Ââ]?[°º]", "", text)).lower()
    word = re.sub("[^a-z0-9]", "", plain)
    if word in ("seconds", "minutes", "hours") and unit == UNKNOWN:
        unit = standard(word)
    return Heading(word, unit)


def _is_its_unit(quantity: str, suffix: str) -> bool:
    """In t_min the suffix is a unit, but in x_min it is not."""
    timed = re.search("^t$|[ _.]t$|time|frame|slice|zeit|temp|tiempo", quantity.lower())
    return standard(suffix) in ({*TIMES, FRAME} if timed else {*LENGTHS, PIXEL})


def words_for_axes(words: list[str]) -> list[str]:
    """Rename numbered axes. Those of napari and scikit-image run (t,) (z,) y, x."""
    renamed = list(words)
    for stem, first in (("axis", ["t"]), ("centroid", [])):
        axes = sorted(word for word in words if re.fullmatch(rf"{stem}\d", word))
        if len(axes) - len(first) in (2, 3) and "x" not in renamed:
            meanings = first + ["z", "y", "x"][len(first) - len(axes) :]
            for word, meaning in zip(axes, meanings, strict=True):
                renamed[words.index(word)] = meaning
    # ilastik's run x, y, z.
    for stem in ("objectcenter", "centeroftheobject", "regioncenter"):
        if f"{stem}1" in words and "x" not in renamed:
            meanings = [f"{stem}{axis}" for axis in range(3)]
            renamed = ["xyz"[meanings.index(one)] if one in meanings else one for one in renamed]
    return renamed


def candidates(words: list[str], role: str) -> list[list[int]]:
    """The columns that could have this role, in groups of falling trust."""
    groups = (
        [index for index, word in enumerate(words) if pattern.fullmatch(word)]
        for pattern in _PATTERNS[role]
    )
    return [group for group in groups if group]


def names_tracks(word: str) -> bool:
    """Whether a heading says that its column is of tracks, and not just of cells or of ids."""
    return any(pattern.fullmatch(word) for pattern in _PATTERNS["track"][:5])


def implied_units(words: list[str]) -> tuple[str, str]:
    """The units of time and length of the tracker that writes these headings."""
    found = ((time, space) for marks, time, space in _TRACKERS if marks <= set(words))
    return next(found, (UNKNOWN, UNKNOWN))
