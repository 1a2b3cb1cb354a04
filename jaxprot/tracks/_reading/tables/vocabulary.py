"""What a heading says of a column that is neither the track, the time nor the position."""

import re

from jaxprot.tracks._reading.levels import Kind
from jaxprot.tracks._reading.tables.headings import candidates, parse_heading

_NUMBERED = "(?:metadata)?(?:{})(?:id|n|no|nr|num|number|index|idx|name|label)?"
_FACTORS = (
    "condition|cond|treatment|genotype|drug|strain|cellline|celltype|stimulus|dose|dosage|"
    "concentration|conc|compound|inhibitor|agonist|ligand|chemokine|chemoattractant|sirna|shrna|"
    "sgrna|knockdown|knockout|construct|perturbation|substrate|coating|matrix|ecm|stiffness|"
    "medium|voltage|gene"
)
# From the outermost inwards.
_REPLICATES = (
    "(?:bio|biological)(?:replicate|repeat|rep)|donor|patient|subject|mouse|animal|embryo",
    "experiment|exp|batch|passage|run|trial",
    "day|date",
    "replicate|repeat|rep",
    "plate",
    "dish|chamber|well|sample|coverslip|slide|(?:tech|technical)(?:replicate|repeat|rep)",
)
_KINDS = [
    (re.compile(_NUMBERED.format(words)), kind, depth)
    for words, kind, depth in [
        (_FACTORS, Kind.FACTOR, 0),
        *((words, Kind.REPLICATE, depth) for depth, words in enumerate(_REPLICATES)),
        ("movie|video|file|dataset|image|originalimage", Kind.MOVIE, 0),
    ]
]
# Trackers put these within one movie.
_WITHIN_A_MOVIE = re.compile(_NUMBERED.format("cluster|roi") + "|cid")
FILOPODIUM = "(?:filopodium|filopod|filo|protrusion)"
FILOPODIA = "(?:filopodia|filopods|filos|protrusions)"
OF_FILOPODIA = f"(?:{FILOPODIUM}|{FILOPODIA}|filopodial)?"
# Headings of their counts, the most trusted first.
COUNTS = (
    f"(?:n|nb|no|nr|num|number|count)(?:of)?(?:{FILOPODIA}|{FILOPODIUM})(?:percell)?",
    f"{OF_FILOPODIA}counts?(?:percell)?|{FILOPODIA}(?:n|number|percell)",
)
_TOKENS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_MEASURED = re.compile(
    "(?:speed|velocity|acceleration|length|duration|distance|dist|len|displacement|area|volume|"
    "perimeter|intensity|radius|diameter|quality|snr|contrast|mean|median|min|max|average|std|sd|"
    "sem|total|sum|count|spot|point|gap|split|merge|angle|theta|direction|directness|"
    "directionality|straightness|persistence|msd|circularity|solidity|eccentricity|ellipse|"
    "ellipsoid|ellipticity|sphericity|generation|lineage|parent|root|colou?r|visibility|start|end|"
    "birth|death|first|last|interval|unit|category|collection|channel|pixel|value|width|height|"
    "comment|note|remark|operator|experimenter|user|author|microscope|objective|found)s?"
)


def kind_of(heading: str) -> tuple[Kind, int]:
    """What a grouping of this name stands for, and its depth among replicates."""
    word = parse_heading(heading).word
    for pattern, kind, depth in _KINDS:
        if pattern.fullmatch(word):
            return kind, depth
    is_field = candidates([word], "group") and not candidates([word], "condition")
    return Kind.FIELD if is_field or word == "fieldofview" else Kind.UNKNOWN, 0


def may_count_filopodia(heading: str) -> bool:
    return re.fullmatch("|".join([*COUNTS, FILOPODIA]), parse_heading(heading).word) is not None


def is_filopodyan(headings: list[str]) -> bool:
    """Its tables of filopodia have times and positions, as tracks do."""
    return "dT" in headings and any(name.startswith("Tip X (") for name in headings)


def is_within_a_movie(heading: str) -> bool:
    return _WITHIN_A_MOVIE.fullmatch(parse_heading(heading).word) is not None


def is_description(heading: str) -> bool:
    """Whether the column is a measurement or a remark: neither a grouping nor a position."""
    words = _TOKENS.findall(re.sub(r"[(\[].*|[ _]min$", "", heading))
    return any(_MEASURED.fullmatch(word.lower()) for word in words)
