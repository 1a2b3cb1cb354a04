"""What a reader of a comparison should beware of, by its weight."""

import enum
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from jaxprot._plumbing import IMMOBILE, PROJECTION, UNKNOWN, counted, names_a_control
from jaxprot_inference._results import verdict
from jaxprot_inference._results.changes import MOVIES_DIFFER, finding
from jaxprot_inference._results.cue import stage_or_cells
from jaxprot_inference._results.data import Data
from jaxprot_inference._results.names import plain_name, times_in
from jaxprot_inference._results.outdated import known_faults
from jaxprot_inference._results.phrases import in_a_row, in_time
from jaxprot_inference._results.records import ComparisonFindings
from jaxprot_inference._results.words.answer import changed_quantities
from jaxprot_inference._summaries.measures import MEASURES


class Weight(enum.StrEnum):
    """In order; each is also a style of the page."""

    GRAVE = "bad"  # it may overturn the answer
    CARE = "caution"  # it is worth a look
    NOTE = "note"  # it says what the numbers mean


class Caution(NamedTuple):
    weight: Weight
    text: str


NO_UNITS = "The files name no units. Give them with --time-unit and --space-unit, to see them here."
STEADIED = "Subtracted the drift"
_MEASURES_STAND = "What was measured on the tracks does not rest on the model."
# By how each warning about a dish's tracks begins.
_OF_TRACKS = {
    "Common drift:": "The cells of {} share a direction. " + verdict.DRIFT_OR_CUE,
    "Common drift that varies:": "The stage seems to shake in {}; --correct-drift removes that.",
    "Change in time:": "The cells of {} change during the movie, so their values mix before and "
    "after. --start and --end choose a part of it, and --change-at compares two.",
    "Immobile objects:": "There are immobile objects in {}, which lower the speed. {flagged}",
    "Tracking jumps:": "Some tracks jump in {}, as at wrong links. {flagged}",
    "Duplicate tracks:": "Some cells were tracked twice in {}. {flagged}",
    "Coarse z:": "In {}, z is much coarser than x and y. Its error raises the speed in 3D and "
    "lowers directness and persistence there, so prefer the measures in the plane.",
    "Coordinate grid:": "The positions of {} lie on a coarse grid, which distorts the measures.",
}
_LEFT_OUT = re.compile(r"(.+?) was left out\. |Left out ['\"](.+?)['\"], as no track")
# Conditions that lose shares of their tracks so far apart may differ by that alone.
_UNEVEN_LOSS = 0.1


def by_weight(found: Iterable[Caution]) -> list[Caution]:
    return sorted(dict.fromkeys(found), key=lambda each: list(Weight).index(each.weight))


def cautions(findings: ComparisonFindings) -> list[Caution]:
    faults = (Caution(Weight.GRAVE, line) for line in known_faults(findings))
    parts = _replicates, _pairing, _choice, _model, _dishes, _cue, _times
    return by_weight([*faults, *(one for part in parts for one in part(findings))])


def in_brief(by_dish: Mapping[str, Sequence[str]]) -> list[str]:
    """Warnings about dishes, with each kind spelled out for only the first of many."""
    kinds: dict[str, dict[str, str]] = {}
    for name, lines in by_dish.items():
        for line in lines:
            kinds.setdefault(re.sub(r"[\d.,]+", "", line.partition(":")[0]), {})[name] = line
    found = []
    for own in kinds.values():
        lines, others = [f"{name}: {line}" for name, line in own.items()], list(own)[1:]
        found += lines if len(lines) < 3 else [f"{lines[0]} Likewise in {in_a_row(others, 3)}."]
    return found


def left_out_in_words(data: Sequence[Data]) -> str:
    """Such as "40 of 900 tracks (12 immobile, 28 shorter than 10 min)"; empty with no filter."""
    counts: dict[str, int] = {}
    for reason, count in (item for each in data for item in (each.left_out or {}).items()):
        counts[reason] = counts.get(reason, 0) + count
    lost = sum(counts.values())
    reasons = ", ".join(f"{n:,} {why}" for why, n in counts.items() if n or not lost)
    total = counted(lost + sum(each.tracks for each in data), "track")
    return f"{lost:,} of {total} ({reasons})" if counts else ""


def dishes_left_out(findings: ComparisonFindings) -> dict[str, str]:
    """Those with too few tracks, each with the note that a dish which stays carries for it."""
    notes = (line for dish in findings.by_name.values() for line in dish.data.warnings)
    return {found[1] or found[2]: line for line in notes if (found := _LEFT_OUT.match(line))}


def movies_in(findings: ComparisonFindings) -> list[Data]:
    """Each once, though it be divided into before and after."""
    again = findings.references or ()
    return [each.data for name, each in findings.conditions.items() if name not in again]


def _replicates(findings: ComparisonFindings) -> Iterator[Caution]:
    if not findings.variation and findings.change_at is None:
        yield Caution(
            Weight.GRAVE,
            f"This compares {len(findings.conditions)} dishes, one for each condition, so it "
            "cannot tell a treatment from a day. The intervals are of the difference between these "
            "dishes; it is called beyond chance only if dishes in other experiments seldom differ "
            "so much. Repeat the experiment, and give the replicates, before you call it an "
            "effect.",
        )
    elif not findings.variation:
        yield Caution(
            Weight.GRAVE,
            "This compares before with after in one dish for each condition. The intervals are of "
            "the change in that dish. Repeat the experiment, and give the replicates, before you "
            "call it an effect.",
        )
    elif findings.only_occasion:
        yield Caution(
            Weight.GRAVE,
            f"All the dishes are of {findings.only_occasion}, and the intervals hold only there. "
            "Repeat the experiment on other days or donors before you call a change an effect.",
        )
    elif few := [name for name, own in shared_in(findings).items() if len(own) < 3]:
        yield Caution(
            Weight.CARE,
            f"There are fewer than three independent replicates of {in_a_row(few)}. So few "
            "hardly show how dishes vary, and only a large effect can be told from chance.",
        )
    if findings.change_at is not None:
        yield Caution(
            Weight.CARE,
            "Cells also change as a movie goes on, without any treatment. Only dishes that were "
            "given the vehicle at the same time can show how much.",
        )
    controls = [name for name in findings.conditions if names_a_control(name)]
    if controls and findings.reference not in controls and findings.change_at is None:
        yield Caution(
            Weight.CARE,
            f"The reference is {findings.reference}, though {controls[0]} looks like the control. "
            "--reference names another.",
        )


def shared_in(findings: ComparisonFindings) -> dict[str, set[str]]:
    """For each condition, the donors, days or the like that it was filmed in."""
    return {
        name: {dish.paired_by or one for one, dish in (each.replicates or {}).items()}
        for name, each in findings.conditions.items()
    }


def is_paired(findings: ComparisonFindings) -> bool:
    """Whether a donor, a day or the like has dishes in several conditions."""
    shared = shared_in(findings).values()
    return bool(findings.variation) and sum(map(len, shared)) > len(set().union(*shared))


def is_nested(findings: ComparisonFindings) -> bool:
    """Whether one has several dishes in the same condition."""
    return sum(map(len, shared_in(findings).values())) < len(findings.dishes)


def _pairing(findings: ComparisonFindings) -> Iterator[Caution]:
    if not findings.variation or findings.measured_over is None:
        return
    shared, reference = shared_in(findings), findings.reference
    common = {c: len(shared[c] & shared[findings.reference_of(c)]) for c in findings.changes}
    if apart := [name for name, n in common.items() if not n]:
        yield Caution(
            Weight.GRAVE if is_paired(findings) else Weight.CARE,
            f"No replicate, such as a day or a donor, is shared between {reference} and "
            f"{in_a_row(apart, last='or')}. The intervals allow for replicates differing at "
            "random, but anything else that changed between them would pass for an effect. "
            "Replicates are paired if they have the same name.",
        )
    if once := [name for name, n in common.items() if n == 1 < len(shared[name])]:
        yield Caution(
            Weight.CARE,
            f"Only one replicate is shared between {reference} and {in_a_row(once, last='or')}, so "
            "the comparison rests partly on other days or donors.",
        )
    if is_nested(findings):
        name, dish = next((r, d) for _, r, d in findings.dishes if d.paired_by != r)
        yield Caution(
            Weight.NOTE,
            f"Dishes of one day or donor are not independent, so they count as one replicate: "
            f"{name}, for example, belongs to {dish.paired_by}.",
        )


def _choice(findings: ComparisonFindings) -> Iterator[Caution]:
    if not (words := left_out_in_words(movies_in(findings))):
        return
    lost = {name: sum((c.data.left_out or {}).values()) for name, c in findings.conditions.items()}
    shares = {name: n / (n + findings.conditions[name].data.tracks) for name, n in lost.items()}
    most, least = (pick(shares, key=shares.__getitem__) for pick in (max, min))
    if shares[most] - shares[least] < _UNEVEN_LOSS or findings.change_at is not None:
        yield Caution(Weight.NOTE, f"Your choice of cells left out {words}.")
    else:
        yield Caution(
            Weight.GRAVE,
            f"Your choice of cells left out {words}: {shares[most]:.0%} in {most}, but "
            f"{shares[least]:.0%} in {least}. A filter that falls so unevenly can make an effect, "
            "or hide one. Compare without it too.",
        )


def _model(findings: ComparisonFindings) -> Iterator[Caution]:
    words = findings.conditions[findings.reference].verdict
    if (misfit := findings.adequacy) and not misfit.passed:
        yield Caution(
            Weight.CARE,
            f"The model does not fully describe these cells: {verdict.where_it_misfits(misfit)}. "
            f"Take its causes as leads. {_MEASURES_STAND}",
        )
    # The model's checks bear on the answer only if that quotes the model.
    quoted = bool(changed_quantities(findings).keys() - MEASURES.keys())
    weight, rest = (Weight.GRAVE, "") if quoted else (Weight.CARE, f" {_MEASURES_STAND}")
    if findings.calibration and not findings.calibration.passed:
        outside = bool(misfit and misfit.outside)
        yield Caution(weight, verdict.calibration(findings.calibration, outside) + rest)
    if findings.sampler and not findings.sampler.passed and words.sampler:
        yield Caution(weight, verdict.sampler(findings.sampler) + rest)
    for condition, changes in findings.changes.items():
        faults = [n for n in changes if finding(findings, condition, n) == MOVIES_DIFFER]
        sure = findings.beyond_chance[condition]
        if faults and sure and changes.keys().isdisjoint(sure):
            yield Caution(
                Weight.GRAVE,
                f"The movies of {condition} may differ in {in_a_row(map(plain_name, faults))}, and "
                "the model finds no clear change in the cells themselves. So the measured change "
                "may come from the filming or the tracking.",
            )
    if unlike := [name for name, dish in findings.by_name.items() if dish.outside]:
        yield Caution(
            Weight.CARE,
            f"The tracks of {in_a_row(unlike)} are unlike all that was simulated, and count only "
            "in the measures that need no model.",
        )
    clashing = [
        f"{name} ({' and '.join(own.agreement.clash)})"
        for name, dish in findings.by_name.items()
        if (own := dish.filopodia) and own.agreement and not own.agrees
    ]
    if clashing:
        yield Caution(
            Weight.GRAVE,
            f"The filopodia of {in_a_row(clashing)} cannot have made their dishes' tracks, and "
            "count in no estimate or cause.",
        )


def _dishes(findings: ComparisonFindings) -> Iterator[Caution]:
    dishes = findings.by_name

    def named(names: list[str]) -> str:
        if len(names) == len(dishes) > 2:
            return f"all {len(names)} dishes"
        return in_a_row(names) if len(names) < 4 else f"{len(names)} of {len(dishes)} dishes"

    yield from (Caution(Weight.CARE, line) for line in dishes_left_out(findings).values())
    apart = [
        f"{name} (in {in_a_row(map(plain_name, dish.stands_apart), 2)})"
        for name, dish in dishes.items()
        if dish.stands_apart
    ]
    if apart:
        yield Caution(
            Weight.CARE,
            f"{in_a_row(apart, 3)} stand{'s' * (len(apart) == 1)} apart from the other dishes of "
            "the same condition. Nothing was left out for that; look at the movie.",
        )
    flagged = "`jaxprot inspect` lists them, and --drop-flagged leaves them out."
    if IMMOBILE in (findings.data.left_out or ()):
        flagged = "They stand out only now that the flagged tracks have been left out."
    for start, form in _OF_TRACKS.items():
        own = [n for n, d in dishes.items() if any(w.startswith(start) for w in d.data.warnings)]
        if own:
            yield Caution(Weight.CARE, form.format(named(own), flagged=flagged))
    steadied = [n for n, d in dishes.items() if STEADIED in " ".join(d.data.warnings)]
    if steadied:
        yield Caution(
            Weight.NOTE if len(steadied) == len(dishes) else Weight.CARE,
            f"Immobile objects showed that the stage moved in {named(steadied)}, and its motion "
            "was subtracted there.",
        )
    lacking: dict[str, list[str]] = {}
    for name, dish in dishes.items():
        if own := [plain_name(one) for one in dish.sits_out or () if one in MEASURES]:
            lacking.setdefault(in_a_row(own, last="or"), []).append(name)
    for what, names in lacking.items():
        yield Caution(Weight.CARE, f"The tracks of {named(names)} do not show the {what}.")
    if short := [n for n, d in dishes.items() if set(d.sits_out or ()) - MEASURES.keys()]:
        yield Caution(
            Weight.CARE,
            f"The tracks of {named(short)} are too short to show how cells move over "
            f"{in_time(findings.derived_over or 0, findings.data.time_unit)}, so they do not count "
            "in the model's persistence time, diffusivity, displacement or directness.",
        )


def _cue(findings: ComparisonFindings) -> Iterator[Caution]:
    cues = {name: each.cue for name, each in findings.conditions.items() if each.cue}
    uncued = [name for name, cue in cues.items() if not cue.detected]
    if unmarked := [cue for cue in cues.values() if cue.detected and not cue.marked]:
        yield Caution(Weight.NOTE if uncued else Weight.CARE, stage_or_cells(unmarked[0], uncued))
    if findings.adequacy and any(cue.towards_a_point for cue in cues.values()):
        yield Caution(
            Weight.CARE,
            "The model knows no point that draws the cells, and takes their approach for "
            "persistence. Judge the taxis by the measured forward migration index.",
        )


def _times(findings: ComparisonFindings) -> Iterator[Caution]:
    if (over := findings.measured_over) is None:
        return
    times = times_in(findings)
    if not over.matched:
        intervals = sorted({dish.data.frame_interval for dish in findings.by_name.values()})
        yield Caution(
            Weight.GRAVE,
            f"The frame intervals ({in_a_row(f'{one:.3g}' for one in intervals)}) have no short "
            "common multiple, so the dishes were measured over steps that differ. A longer step "
            "lowers the speed and raises directness, which may pass for an effect.",
        )
    yield Caution(
        Weight.NOTE,
        "The measures depend on the frame interval, and directness on how long a cell is followed. "
        f"So all dishes were measured alike: in steps of {'about ' * (not over.matched)}"
        f"{times['interval']}, and directness over {times['duration']}. Quote those times too.",
    )
    if UNKNOWN in (findings.data.time_unit, findings.data.space_unit):
        yield Caution(Weight.NOTE, NO_UNITS)
    if any(each.data.has_z for each in findings.conditions.values()):
        yield Caution(Weight.NOTE, PROJECTION)
