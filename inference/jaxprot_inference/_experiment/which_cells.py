"""Whether a treatment changed all the cells, or how many there are of each kind."""

import numpy as np

from jaxprot_inference._checks.derived import BIAS
from jaxprot_inference._experiment.effects import Effects
from jaxprot_inference._kinds.kinds import Kinds
from jaxprot_inference._kinds.sorting import RESPONDERS
from jaxprot_inference._results.changes import NOT_DETERMINED
from jaxprot_inference._results.cue import interval_of
from jaxprot_inference._results.kinds import spread_like
from jaxprot_inference._results.records import Interval, WhichCells


def which_cells(
    rng: np.random.Generator,
    names: tuple[str, str],
    pair: tuple[Kinds, Kinds],
    effects: dict[str, Effects],
    place: int,
    sure: list[str],
) -> WhichCells:
    """Of the reference and the condition at this place; `sure` is what is beyond chance."""
    found, speed = WhichCells([], []), effects["speed"].changes[place]
    if all(kinds.sorting.response for kinds in pair):
        cue = effects[BIAS.name]
        ratios = 1 + cue.changes[place] / np.median(cue.values[cue.baselines[place]])
        found = _by_response(rng, names, pair, ratios, bool({BIAS.name, "forward_index"} & {*sure}))
    counts = [len(kinds.sorting.names) for kinds in pair]
    by_motion = any(
        RESPONDERS not in name for kinds in pair for name in kinds.sorting.names if name
    )
    if by_motion and (pair[0].sorting.names == pair[1].sorting.names or 1 in counts):
        return _by_motion(rng, names, pair, speed, found)
    if max(counts) == 1 and {"speed", "track_speed"} & {*sure}:
        found.findings.append("all cells")
        found.sentences.append(
            f"Neither {names[1]} nor {names[0]} holds distinct kinds of cell, so the change in "
            "speed seems to be one of all the cells."
        )
    return found


def _by_response(
    rng: np.random.Generator,
    names: tuple[str, str],
    pair: tuple[Kinds, Kinds],
    ratios: np.ndarray,
    changed: bool,
) -> WhichCells:
    """The mean response is the share of cells that respond, times how much each of those does."""
    responses = [kinds.sorting.response for kinds in pair]
    before, after = (each.drawn_shares(rng, len(ratios)) for each in responses if each)
    share, strength = interval_of(after / before), interval_of(ratios * before / after)
    findings = []
    # A share below 1 means something only where the cells were split beyond chance.
    with_fewer = pair[int(share.median < 1)].sorting.names
    if _differs(share) and any(RESPONDERS in name for name in with_fewer):
        findings.append("fewer cells respond" if share.median < 1 else "more cells respond")
    # Each responds differently only if a share that is truly the same could not undo that.
    if changed and _differs(strength) and (strength.median < 1) == (np.median(ratios) < 1):
        findings.append("each responds less" if strength.median < 1 else "each responds more")
    shares = " against ".join(
        "{:.0%} ({:.0%} to {:.0%})".format(*interval_of(s)) for s in (after, before)
    )
    numbers = f"the share that follow the cue is {shares}, and their response is {_times(strength)}"
    if findings:
        sentence = f"In {names[1]}, {' and '.join(findings)} than in {names[0]}: {numbers}."
    elif changed:
        findings = [NOT_DETERMINED]
        sentence = (
            f"In {names[1]} the tracks do not tell whether the number of cells that respond has "
            f"changed, or how much each does: {numbers}."
        )
    return WhichCells(findings, [sentence] if findings else [], share, strength)


def _by_motion(
    rng: np.random.Generator,
    names: tuple[str, str],
    pair: tuple[Kinds, Kinds],
    log_ratios: np.ndarray,
    found: WhichCells,
) -> WhichCells:
    """Each kind is set against the same kind, or against the only one."""
    (before, after), n = pair, len(log_ratios)
    kinds = max((each.sorting.names for each in pair), key=len)
    speeds = [
        interval_of(np.exp(log_ratios + spread_like(rng, each, n)))
        for each in np.log(after.speeds / before.speeds)
    ]
    moved = "; ".join(f"{name} {_times(each)}" for name, each in zip(kinds, speeds, strict=True))
    changed, shares = [_differs(each) for each in speeds], None
    if len(before.shares) == len(after.shares):
        shares = [interval_of(spread_like(rng, each, n)) for each in after.shares - before.shares]
        findings = ["the kinds' shares change"] * any(_differs(each, 0) for each in shares)
        findings += ["the kinds' speeds change"] * any(changed)
        gains = "; ".join(
            "{} {:+.0%} ({:+.0%} to {:+.0%})".format(name, *each)
            for name, each in zip(kinds, shares, strict=True)
        )
        sentence = (
            f"In {names[1]}, {' and '.join(findings) or 'the kinds are not clearly changed'}. "
            f"Shares against {names[0]}: {gains}. Speeds: {moved}."
        )
    else:
        some = any(changed) and not all(changed)
        findings = ["only some cells change" if some else "the kinds differ"]
        split, whole = names[:: -1 if len(after.shares) > 1 else 1]
        sentence = (
            f"{split} holds distinct kinds of cell, and {whole} shows none"
            + ", so only some of the cells have changed" * some
            + f". Speeds in {names[1]} over those in {names[0]}, by kind: {moved}."
        )
    return found._replace(
        findings=[*found.findings, *findings],
        sentences=[*found.sentences, sentence],
        share_differences=shares,
        speed_ratios=speeds,
    )


def _differs(change: Interval, same: float = 1.0) -> bool:
    return not change.low <= same <= change.high


def _times(ratio: Interval) -> str:
    return "× {:.2f} ({:.2f} to {:.2f})".format(*ratio)
