"""Counts, births and angles as a few numbers, the same for real filopodia and simulated ones.

Each function gives arrays over sets, under names that begin with the aspect that they show.
"""

from collections.abc import Callable

import numpy as np

from jaxprot_inference._filopodia.observed import Filming, Measurements, Sightings

Named = dict[str, np.ndarray]

DEATHS = "deaths"
# Power means of the lengths of followed cells' steps, from the quiet ones to the bursts.
_OF_STEPS = {"steps, short": 0.1, "steps, mean": 1.0, "steps, long": 2.0}
# The likelihoods of the lifetimes and of the tracks have these. The other summaries are judged
# given their values, so that the luck of the same cells does not count twice.
GIVEN = (DEATHS, *_OF_STEPS)
ASPECTS = {
    "number": "how many filopodia cells have",
    "births": "how births follow the number of filopodia",
    "angles": "where filopodia point",
    "motion": "how cells follow their filopodia",
}
# A copy's angle shows in the finest harmonics that the error leaves, and a mutant's in the coarse.
_HARMONICS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_OF_A_PARENT = (3, 4, 6, 8)
# The pulls, in filopodia, at which a cell counts as half polarised; and lags, in lifetimes.
_PULLS, _LAGS = (0.1, 2.0, 5.0), (1.0, 4.0)


def of_counts(counts: np.ndarray, source: str = "counted") -> Named:
    """From counts (sets, cells, times), NaN where there is none. Rare crowds count for little."""
    known = np.isfinite(counts[0])
    weights, values = (
        (known / known.sum(axis=1, keepdims=True))[known] / len(known),
        counts[:, known],
    )
    roots = np.sqrt(values + 3 / 8)
    typical = np.expm1(np.log1p(values) @ weights)
    found = {
        f"number {source}": np.log(typical + 0.02),
        f"number {source}, spread": np.log(
            (roots - (roots @ weights)[:, None]) ** 2 @ weights + 0.01
        ),
        f"number {source}, fewest": np.log(1 / (1 + values) @ weights * (1 + typical)),
    }
    # Followed cells' lifetimes show this better.
    if known[:, 1:].any() and source == "counted":
        changes = np.diff(np.sqrt(counts + 3 / 8))[:, known[:, 1:]]
        found[f"number {source}, change"] = np.log(np.mean(changes**2, axis=1) + 1e-3)
    return found if known.sum() > 1 else dict([next(iter(found.items()))])


class _Frames:
    """Sums over the filopodia of each set, cell and frame."""

    def __init__(self, seen: Sightings, filming: Filming, n_sets: int) -> None:
        movies = filming.movies
        self.shape = n_sets, len(movies.duration), movies.n_frames.max() + 1
        self.filmed = np.arange(self.shape[2]) < movies.n_frames[:, None]
        spacing = movies.spacing[seen.row % self.shape[1]]
        first = np.ceil(seen.start / spacing - 1e-3).astype(int)
        gone = np.floor(seen.end / spacing + 1e-3).astype(int) + 1
        kept = first < gone
        self.angle, self.set = seen.angle[kept], seen.row[kept] // self.shape[1]
        self.first, self.gone = ((seen.row * self.shape[2] + each)[kept] for each in (first, gone))
        self.newborn = first[kept] > 0

    def at(self, places: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(places, weights, np.prod(self.shape)).reshape(self.shape)

    def present(self, weights: np.ndarray) -> np.ndarray:
        x, y = (
            self.at(self.first, w) - self.at(self.gone, w) for w in (weights.real, weights.imag)
        )
        return np.cumsum(x + 1j * y, axis=2)


def counts_in(data: Measurements) -> np.ndarray:
    """Every count that was made, and every followed cell's in every frame."""
    found = [data.counts[np.isfinite(data.counts)]]
    if len(data.filming.movies.duration):
        frames = _Frames(data.sightings, data.filming, 1)
        found.append(frames.present(np.ones(len(frames.first))).real[0, frames.filmed])
    return np.concatenate(found).round().astype(int)


def of_histories(seen: Sightings, steps: np.ndarray | None, filming: Filming, n_sets: int) -> Named:
    frames = _Frames(seen, filming, n_sets)
    births, deaths = frames.at(frames.first), frames.at(frames.gone)
    counts, later = np.cumsum(births - deaths, axis=2), frames.filmed[:, 1:]
    before, births, deaths = (
        counts[..., :-1] * later,
        births[..., 1:] * later,
        deaths[..., 1:] * later,
    )
    chance = (deaths.sum(axis=2) + 0.5) / (before.sum(axis=2) + 1)
    usual = before.sum(axis=2, keepdims=True) / np.maximum(later.sum(axis=1, keepdims=True), 1)
    excess = (before - usual) * later / (1 + usual) ** 1.5
    expected = np.sum(chance[..., None] * excess * before, axis=(1, 2))
    found = {
        DEATHS: np.log(chance).mean(axis=1),
        **of_counts(np.where(frames.filmed, counts, np.nan), "followed"),
        "births": np.tanh(np.sum(excess * births, axis=(1, 2)) / (expected + 0.5) / 2),
    }
    if filming.movies.angled.any():
        found |= _of_angles(frames, steps, filming)
    return found


def _of_angles(frames: _Frames, steps: np.ndarray | None, filming: Filming) -> Named:
    """Each new filopodium is set against those of the frame before it."""
    headings, n_sets = np.nan_to_num(np.exp(1j * frames.angle)), frames.shape[0]
    counts, pull = frames.present(abs(headings)).real.round(), frames.present(headings)
    new = frames.newborn & (headings != 0)
    sets, before = frames.set[new], frames.first[new] - 1

    def mean_of_new(values: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
        sums = (np.bincount(sets, weights * each, n_sets) for each in (values, 1 + 0 * values))
        return next(sums) / (next(sums) + 2)

    def mean_of_frames(values: np.ndarray, where: np.ndarray) -> np.ndarray:
        return values[:, where].sum(axis=1) / (where.sum() + 1)

    filmed, company = frames.filmed & filming.movies.angled[:, None], counts.ravel()[before] + 2
    powers, near, found = {1: headings}, {}, {}
    for k in _HARMONICS:
        powers[k] = powers[k // 2] * powers[k - k // 2] if k > 1 else headings
        others = frames.present(powers[k]).ravel()[before]
        near[k] = np.real(powers[k][new].conj() * others) / company
        found[f"angles, harmonic {k}"] = mean_of_new(near[k])
    sizes, way = abs(pull), pull / np.maximum(abs(pull), 1e-3)
    forward = np.real(headings[new].conj() * way.ravel()[before])
    copied = np.mean([near[k] for k in _OF_A_PARENT], axis=0)
    for half in _PULLS:
        polarised = (sizes**2 / (sizes**2 + half**2)).ravel()[before]
        found[f"angles, forward at {half}"] = mean_of_new(forward, polarised)
        found[f"angles, copied at {half}"] = mean_of_new(copied * forward, polarised)
        more = mean_of_new(polarised) + 0.01
        found[f"births at {half}"] = np.log(
            more / (mean_of_frames(sizes**2 / (sizes**2 + half**2), filmed) + 0.01)
        )
    found["angles, together"] = mean_of_frames(
        (sizes**2 - counts) / (counts**2 - counts + 2), filmed
    )
    for lifetimes in _LAGS:
        lag = max(1, round(lifetimes * filming.lifetime / np.median(filming.movies.spacing)))
        kept = np.real(way[..., lag:] * way[..., :-lag].conj())
        found[f"angles, kept for {lifetimes}"] = mean_of_frames(kept, filmed[:, lag:])
    if filming.cue is not None:
        found["angles, to the cue"] = mean_of_new(
            np.real(headings[new] * np.exp(-1j * filming.cue))
        )
    if steps is not None:
        found |= _of_steps(steps, filming)
        found |= _of_motion(
            pull,
            steps,
            filming,
            lambda moving: mean_of_new(np.real(headings[new].conj() * moving.ravel()[before])),
        )
    return found


def _of_steps(steps: np.ndarray, filming: Filming) -> Named:
    assert filming.tracked is not None
    lengths, found = abs(steps[:, filming.tracked.known]) + 0.01, {}
    for name, power in _OF_STEPS.items():
        found[name] = np.log((np.sum(lengths**power, axis=1) + 1) / (lengths.shape[1] + 1)) / power
    return found


def _of_motion(
    pull: np.ndarray,
    steps: np.ndarray,
    filming: Filming,
    of_new: Callable[[np.ndarray], np.ndarray],
) -> Named:
    """Each step of a track is set against the mean pull in the frames that it spans."""
    assert filming.tracked is not None
    (design, lead, known), movies = filming.tracked, filming.movies
    (_, n_cells, n_frames), steps = pull.shape, np.where(known, steps, 0)
    times = (lead[:, None] + movies.spacing[:, None] * np.arange(n_frames)) / design.interval
    # A frame of the track itself counts for the steps on both sides.
    sides = [np.floor(times + nudge).astype(int) for nudge in (-1e-3, 1e-3)]
    totals, numbers, cells = (
        np.zeros(steps.shape, complex),
        np.zeros(known.shape),
        np.arange(n_cells),
    )
    for step in sides:
        cell, frame = np.nonzero(
            (np.arange(n_frames) < movies.n_frames[:, None]) & (step >= 0) & (step < known.shape[1])
        )
        np.add.at(totals.T, (step[cell, frame], cell), pull[:, cell, frame].T)
        np.add.at(numbers, (cell, step[cell, frame]), 1)
    both = known & (numbers > 0) & movies.angled[:, None]
    means, steps = both * totals / np.maximum(numbers, 1), both * steps
    lengths, pulls = abs(steps).sum(axis=2), abs(means).sum(axis=2)
    along = np.real(steps * means.conj()).sum(axis=2) / (np.sum(abs(steps * means), axis=2) + 1e-9)
    weights = np.sqrt(both.sum(axis=1)) / (np.sqrt(both.sum(axis=1)).sum() + 1e-9)
    moving = steps[:, cells[:, None], sides[1].clip(0, known.shape[1] - 1)]
    return {
        "motion, along": np.arctanh(0.99 * along @ weights),
        "motion, speed": np.log((lengths + 0.1) / (pulls + 0.1)) @ weights,
        "motion, births": of_new(moving / np.maximum(abs(moving), 1e-9)),
    }
