"""Each point's state, where simulations that were kept apart show that it can be known."""

import contextlib
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
import scipy.optimize
import scipy.special

from jaxprot import Tracks
from jaxprot._plumbing import checked, in_units
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._posterior.perceptron import Weights
from jaxprot_inference._states.examples import Truths, examples
from jaxprot_inference._states.network import Guess, guessed, trained
from jaxprot_inference._states.surroundings import Points, surroundings
from jaxprot_inference._summaries.observed import observe
from jaxprot_inference._threads import in_parallel_with

# Each batch has other cells of the design. The last few are kept apart, to check on.
_BATCHES, _KEPT_APART, _POINTS_A_BATCH = 20, 5, 20_000
_ROWS_AT_ONCE = 2**14
# A state is given if at least this share of its variance is explained,
_LEAST_SKILL = 0.2
# or if it is so rare that its rate alone says nearly all.
_RARE = 0.02


class Learned(NamedTuple):
    weights: Weights
    guess: Guess  # for the points that were kept apart
    truths: Truths
    linked: np.ndarray


def states_of(
    rng: np.random.Generator,
    model: Filopodia,
    scales: Scales,
    posterior: np.ndarray,
    fitted: Design,
    tracks: Tracks,
) -> pd.DataFrame:
    """`fitted` is the fit's own design, which stands in for that of very few tracks."""
    own = in_units(checked(tracks), scales.time_unit, scales.space_unit)
    design, still = fitted._replace(interval=own.frame_interval / scales.time), own
    with contextlib.suppress(ValueError):
        observed = observe(own, scales.length).with_cue(fitted.cue).in_frames_of(scales.time)
        observed = observed.with_tracker()
        design, still = observed.design, observed.tracks_on_a_still_stage
    learned = _learned(rng, model, posterior, design)
    owners = np.repeat(np.arange(len(own)), own.lengths)
    points = Points(still.positions @ [1, 1j] / scales.length, own.frames, owners)
    guess, alone = _guessed(learned.weights, points, design.cue), (own.lengths == 1)[owners]

    velocity, error, note = _velocities(learned, guess)
    # From mean steps a frame to the units of the tracks as they were given.
    length = scales.length * np.ptp(tracks.positions) / (np.ptp(own.positions) or 1)
    factor = np.where(alone, np.nan, length / tracks.frame_interval)
    table, notes = tracks.to_dataframe(), [note]
    table["vx"], table["vy"], table["velocity_error"] = factor * np.vstack([velocity.T, error])
    for name, shown in {"polarised": ~alone, "wrong_link": points.linked}.items():
        found, note = _probabilities(name, learned, getattr(guess, name))
        if name == "wrong_link" and "wrong_links" not in model.additions:
            found, note = (
                np.nan,
                "wrong_link is not determined: the fitted model has no wrong links.",
            )
        table[name] = np.where(shown, found, np.nan)
        notes.append(note)
    if "z" in table:
        table["z"] = table.pop("z")
    notes += ["The motion that all the cells share was taken out."] * (design.stage is not None)
    table.attrs["notes"] = notes
    return table


def _learned(
    rng: np.random.Generator, model: Filopodia, posterior: np.ndarray, design: Design
) -> Learned:
    def batch(rng: np.random.Generator, _: int) -> tuple:
        points, truths = examples(rng, model, posterior, design, _POINTS_A_BATCH)
        return (
            surroundings(points, design.cue, np.arange(len(points.frames))),
            truths,
            points.linked,
        )

    batches = in_parallel_with(rng, batch, range(_BATCHES))
    training, (around, truths, linked) = (
        jax.tree.map(lambda *parts: np.concatenate(parts), *each)
        for each in (batches[:-_KEPT_APART], batches[-_KEPT_APART:])
    )
    weights = trained(rng, *training)
    return Learned(weights, jax.device_get(_guess(weights, around)), truths, linked)


_guess = jax.jit(guessed)


def _guessed(weights: Weights, points: Points, cue: float | None) -> Guess:
    n = len(points.frames)
    blocks = np.resize(np.arange(n), (-(-n // _ROWS_AT_ONCE), _ROWS_AT_ONCE))
    parts = [_guess(weights, surroundings(points, cue, rows)) for rows in blocks]
    return jax.tree.map(lambda *each: np.concatenate(each, dtype=float)[:n], *parts)


def _velocities(learned: Learned, guess: Guess) -> tuple[np.ndarray, np.ndarray, str]:
    true = learned.truths.velocity
    squares = abs(learned.guess.velocity @ [1, 1j] - true) ** 2
    skill = 1 - squares.sum() / (np.sum(abs(true) ** 2) + 1e-300)
    words = f"in simulations the track explains {max(skill, 0):.0%} of its variance"
    if skill < _LEAST_SKILL:
        return (
            np.nan * guess.velocity,
            np.nan * guess.log_error,
            f"The velocity is not determined: {words}.",
        )
    errors = np.hypot(np.exp(guess.log_error), 0.01)
    return guess.velocity, errors, f"The velocity is given: {words}."


def _probabilities(
    name: str, learned: Learned, log_odds: np.ndarray
) -> tuple[np.ndarray | float, str]:
    """Calibrated by Platt's method on the points that were kept apart."""
    used = learned.linked if name == "wrong_link" else slice(None)
    true, said = (
        getattr(learned.truths, name)[used],
        getattr(learned.guess, name)[used].astype(float),
    )

    def loss(line: np.ndarray) -> float:
        scores = line[0] + line[1] * said
        return np.sum(np.logaddexp(0, scores) - true * scores) + 5 * np.sum((line - [0, 1]) ** 2)

    level, slope = scipy.optimize.minimize(loss, [0, 1]).x
    rate, misses = true.mean(), scipy.special.expit(level + slope * said) - true
    skill = 1 - np.mean(misses**2) / true.var() if true.var() else 0.0
    words = f"in simulations it holds at {rate:.1%} of the points"
    if skill >= _LEAST_SKILL:
        found = scipy.special.expit(level + slope * log_odds)
        return (
            found,
            f"{name} is given: {words}, and the track explains {skill:.0%} of its variance.",
        )
    if min(rate, 1 - rate) < _RARE:
        return (
            rate,
            f"{name} is the same everywhere: {words}, and the track does not show at which.",
        )
    return np.nan, f"{name} is not determined: {words}, but the track does not show at which."
