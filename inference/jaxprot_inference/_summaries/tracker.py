"""What the stage and the tracker did to the tracks, as far as the tracks themselves show it."""

import numpy as np
import scipy.stats

from jaxprot_inference._models.design import Design, Stage

_FALSE_ALARMS = 1e-4
_FEWEST_IN_VIEW = 5
_LONGEST_MOVIE = 100_000
# The gaps between this many of the longest steps average about 0.6 of the usual in a Gaussian
# tail, and fall below this share of it less than once in a thousand.
_TOP, _CRAMPED = 12, 0.2
# A motion is no stage's if, without it, the shortest steps grow and the usual ones hardly shrink.
_STILLEST, _LENGTHENED, _SHORTENED = 0.02, 1.5, 0.8
_FEWEST_STEPS = 1000


def common_motion(positions: np.ndarray, design: Design, starts: np.ndarray) -> Design:
    """The design with the steady drift and the shaking that cells share, each if beyond chance.

    A stage carries everything, so taking its motion out shortens the steps of the stillest objects
    too; if not, it is a flow or taxis. Steady motion along a cue is the cells' own.
    """
    seen = design.seen
    if starts.max() > _LONGEST_MOVIE or len(seen) < _FEWEST_IN_VIEW:
        return design
    taken = seen[:, 1:] & seen[:, :-1]
    cell, frame = np.nonzero(taken)
    steps = np.diff(positions @ np.array([1, 1j]), axis=1)[taken]
    frame, n_frames = frame + starts[cell], starts.max() + seen.shape[1]

    def estimate(floor: float) -> tuple[complex, np.ndarray]:
        """Slow cells and immobile objects show the stage best; the more so with a lower floor."""
        sizes = np.bincount(cell, abs(steps) ** 2) / np.maximum(np.bincount(cell), 1)
        weights = 1 / (sizes + floor * np.median(sizes) + 1e-12)[cell]
        steady = _steady(steps, weights, cell)
        shaking = _shaking(steps - steady, weights, cell, frame, n_frames)
        if design.cue is not None:
            across = 1j * np.exp(1j * design.cue)
            steady = _steady((steps / across).real * across, weights, cell)
        return steady, steady + shaking

    steady, motion = estimate(0.3)
    if not motion.any():
        return design
    if not _carries_all(steps, motion[frame], design.grid):
        of_the_stillest, motion = estimate(0.003)
        shared = _carries_all(steps, motion[frame], design.grid)
        design = design._replace(flows=bool(abs(of_the_stillest) < abs(steady) / 2))
        # Each frame's shift may be too roughly known for objects that are so still.
        motion = motion if shared else np.full(n_frames, of_the_stillest)
    path = np.append(0, np.cumsum(motion))
    stage = Stage(np.column_stack([path.real, path.imag]), starts)
    return design._replace(stage=stage if motion.any() else None)


def _carries_all(steps: np.ndarray, motion: np.ndarray, grid: float) -> bool:
    before, after = (np.log(abs(each) + 0.01 + grid) for each in (steps, steps - motion))
    stillest = np.quantile(after, _STILLEST) - np.quantile(before, _STILLEST)
    return bool(stillest <= np.log(_LENGTHENED) or np.mean(after - before) <= np.log(_SHORTENED))


def _sums(groups: np.ndarray, values: np.ndarray, n: int = 0) -> np.ndarray:
    return np.bincount(groups, values.real, n) + 1j * np.bincount(groups, values.imag, n)


def _steady(steps: np.ndarray, weights: np.ndarray, cell: np.ndarray) -> complex:
    """The mean step, tested against how much cells differ in theirs."""
    totals, shares = _sums(cell, weights * steps), np.bincount(cell, weights)
    mean, n_cells = totals.sum() / shares.sum(), shares.sum() ** 2 / np.sum(shares**2)
    if n_cells < 2:
        return 0
    variance = (
        np.sum(abs(totals - mean * shares) ** 2) / shares.sum() ** 2 * n_cells / (n_cells - 1)
    )
    chance = scipy.stats.f.sf(abs(mean) ** 2 / (variance + 1e-30), 2, 2 * (n_cells - 1))
    return complex(mean) if chance < _FALSE_ALARMS else 0


def _shaking(
    steps: np.ndarray, weights: np.ndarray, cell: np.ndarray, frame: np.ndarray, n_frames: int
) -> np.ndarray:
    """Each frame's mean step, shrunk by the share of it that cells' own steps account for."""
    # Changes of step are nearly independent from frame to frame, unlike steps.
    follows = (np.diff(cell) == 0) & (np.diff(frame) == 1)
    changes = np.diff(steps)[follows]
    directions = changes / np.maximum(abs(changes), 1e-12)
    counts = np.bincount(frame[1:][follows], abs(directions) ** 2)
    agreement = np.sum(abs(_sums(frame[1:][follows], directions)) ** 2 - counts)
    # The score is skewed, hence twice the normal limit.
    if agreement <= 2 * scipy.stats.norm.isf(_FALSE_ALARMS) * np.sqrt(
        np.sum(counts * (counts - 1))
    ):
        return np.zeros(n_frames)
    shares = np.bincount(frame, weights, n_frames) + 1e-30
    means = _sums(frame, weights * steps, n_frames) / shares
    in_view = np.bincount(frame, minlength=n_frames)
    spread = np.bincount(frame, abs(weights * (steps - means[frame])) ** 2, n_frames) / shares**2
    enough = in_view >= _FEWEST_IN_VIEW
    if not enough.any():
        return np.zeros(n_frames)
    errors = spread * in_view / np.maximum(in_view - 1, 1)
    shared = max(float(np.mean((abs(means) ** 2 - errors)[enough])), 0)
    return means * enough * np.sqrt(shared / (shared + errors + 1e-30))


def search_radius(positions: np.ndarray, seen: np.ndarray, grid: float) -> float | None:
    """The longest step, if steps crowd up against it as they do not in a natural tail.

    In an exponential tail the gaps between the longest steps, times their ranks, are all alike.
    """
    steps = np.linalg.norm(np.diff(positions, axis=1)[seen[:, 1:] & seen[:, :-1]], axis=1)
    if len(steps) < _FEWEST_STEPS:
        return None
    longest = -np.sort(-steps)[: _TOP + 1]
    gaps = -np.diff(longest) * np.arange(1, _TOP + 1)
    usual = np.ptp(np.quantile(steps, [0.9, 0.97])) / np.log(10 / 3)
    cramped = gaps.mean() < _CRAMPED * usual
    return float(longest[0]) if cramped and longest[0] > 20 * grid else None
