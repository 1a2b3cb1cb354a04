"""The kinds of cell in some fitted dishes: their shares and motion, and a row for every cell."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxprot import Tracks
from jaxprot_inference._kinds.own_motion import shrunk
from jaxprot_inference._kinds.sorting import Sorted, sorted_cells
from jaxprot_inference._kinds.traits import Traits, traits_of
from jaxprot_inference._models.camera import film
from jaxprot_inference._models.model import OFF, Model
from jaxprot_inference._posterior.budget import cheaper
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._tuning import TUNING

# A simulated set has at most about so many cells, from all the dishes.
_MOST_SIMULATED = 800


class Source(NamedTuple):
    """One dish and its fit."""

    filmed: Observed
    model: Model
    states: np.ndarray  # from its posterior
    speed: float  # of its cells, free of noise, in the user's units


class OwnCells(NamedTuple):
    """One dish's tracks, in the user's units."""

    ids: list[str]
    points: np.ndarray
    kinds: np.ndarray  # (tracks, kinds): probabilities
    speed: np.ndarray
    persistence: np.ndarray
    immobile: np.ndarray


class Kinds(NamedTuple):
    """Draws with the axes (kinds, draws)."""

    sorting: Sorted
    shares: np.ndarray
    speeds: np.ndarray  # over the mean of all the cells
    persistences: np.ndarray
    advances: np.ndarray  # the mean velocity along any cue, over that same mean speed
    dishes: list[OwnCells]


def kinds_in(rng: np.random.Generator, sources: Sequence[Source]) -> Kinds:
    cue = sources[0].filmed.design.cue
    degrees, dishes = (
        cue and math.degrees(cue),
        [one.filmed.tracks_on_a_still_stage for one in sources],
    )
    traits = traits_of(dishes, degrees)
    simulated = functools.cache(lambda: list(_simulated(rng, sources, degrees)))
    sorting = sorted_cells(rng, traits, cue is not None, simulated)
    probabilities = sorting.probabilities.mean(axis=1)
    seen, own = traits.motion + traits.centre, shrunk(traits, probabilities) + traits.centre
    # An immobile object is of no kind, and keeps what its track shows.
    immobile = ~traits.counts & (traits.n_steps > 0)
    own[immobile] = seen[immobile]

    noise = np.array([_noise(one) for one in sources])[traits.dish]
    speeds, own_speeds = (_without_noise(traits, np.exp(each[:, 0]), noise) for each in (seen, own))
    weights = sorting.probabilities * sorting.weights
    totals = weights.sum(axis=2) + 1e-12
    # Noise lengthens a path, but gains no ground.
    advances = traits.forward * np.exp(seen[:, 0]) * speeds / _clean(np.exp(seen[:, 0]), noise)
    cells = [
        OwnCells(
            *(list(tracks.ids), tracks.lengths, probabilities.T[rows]),
            *(one.speed * own_speeds[rows], own[rows, 1], immobile[rows]),
        )
        for number, (one, tracks) in enumerate(zip(sources, dishes, strict=True))
        for rows in [traits.dish == number]
    ]
    mean_speeds = sorting.weights @ speeds / totals.sum(axis=0)
    return Kinds(
        sorting,
        shares=totals / totals.sum(axis=0),
        speeds=weights @ speeds / totals / mean_speeds,
        persistences=weights @ seen[:, 1] / totals,
        advances=weights @ advances / totals / mean_speeds,
        dishes=cells,
    )


def _noise(source: Source) -> float:
    """The mean step that noise alone would make, over the dish's mean step."""
    (positions, design, *_), noise = source.filmed, source.model.values(source.states)["noise"]
    steps = np.diff(positions, axis=1)[design.seen[:, 1:] & design.seen[:, :-1]]
    return float(np.sqrt(np.pi) * np.median(noise) / np.linalg.norm(steps, axis=1).mean())


def _clean(speeds: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(speeds**2 - noise**2, (speeds / 5) ** 2))


def _without_noise(traits: Traits, speeds: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Over their dish's mean."""
    clean = _clean(speeds, noise)
    means = np.bincount(traits.dish, clean * traits.counts) / np.bincount(
        traits.dish, traits.counts
    )
    return clean / means[traits.dish]


def _simulated(
    rng: np.random.Generator, sources: Sequence[Source], degrees: float | None
) -> Iterator[Traits]:
    share = min(1, _MOST_SIMULATED / sum(len(one.filmed.design.seen) for one in sources))
    sets = []
    for filmed, model, states, _ in sources:
        design = filmed.design.subset(math.ceil(share * len(filmed.design.seen)))
        latents = states[cheaper(rng, model, states, design, TUNING.sets_for_kinds)]
        # Objects that hardly move are a kind, if they are not plainly immobile.
        latents[:, np.flatnonzero(np.equal(model.free, "debris"))] = OFF
        batches = film(rng, model, latents, design._replace(stage=None))
        sets.append(rng.permutation(np.concatenate([each for _, each in batches])))
    for dishes in zip(*sets, strict=False):
        yield traits_of([Tracks.from_arrays(each) for each in dishes], degrees)
