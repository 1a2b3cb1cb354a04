"""Simulated experiments of three days whose treatments each have one known cause, and their fits.

The cells are a draw from the fit of a public experiment, and each dish is filmed as one of its
dishes was. Days and dishes differ in everything, by as much as the public ones do.
"""

import dataclasses
import os
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxprot
from jaxprot_inference._checks.predictive import predicted_tracks
from jaxprot_inference._experiment.dishes import Dish, dishes_of
from jaxprot_inference._experiment.fitted import FittedExperiment, fit_experiment
from jaxprot_inference._fit.options import checked_options
from jaxprot_inference._models.model import OFF

PUBLIC = {
    "hl60_galvanotaxis": 0,
    "stem_cells": None,
    "hl60_crispri_3d": None,
    "leukocytes_ghent": None,
}
RATES = ("creation_rate", "death_rate", "reproduction_rate")
# The parameters that each cause multiplies, with their powers, or the one that it adds to.
MULTIPLIES = {
    "friction": {"friction": 1, "alpha": 1},
    "tempo": dict.fromkeys(RATES, 1) | {"polarity_time": -1, "swing_time": -1},
    "creation": {"creation_rate": 1},
    "lifetime": {"death_rate": -1},
    "feedback": {"alpha": 1},
}
ADDS = {"mutation": "mu", "front": "polarity", "spread": "speed_variation", "cue": "steering"}
# Standard deviations between dishes of different days. Half of each variance is the day's.
RATIOS_VARY = {"friction": 0.08, "tempo": 0.07, "creation": 0.09, "lifetime": 0.06}
RATIOS_VARY |= {"feedback": 0.1, "polarity_time": 0.2, "noise": 0.09}
DIFFERENCES_VARY = {"mu": 0.05, "polarity": 0.06, "speed_variation": 0.04, "steering": 0.04}
DIFFERENCES_VARY |= {"rate_variation": 0.1, "speed_swing": 0.07, "recoil": 0.04}
DIFFERENCES_VARY |= {"anisotropy": 0.04, "wobble": 0.07, "debris": 0.01}
Fit = tuple[list[Dish], FittedExperiment]
Values = dict[str, np.ndarray]


def kept_fit(folder: str, name: str, work: Callable[[], Any]) -> Any:
    """From the folder, or worked out and saved there."""
    file = Path(folder, f"{name}.pkl")
    if not file.exists():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.with_suffix(".part").write_bytes(pickle.dumps(work()))
        file.with_suffix(".part").replace(file)
    return pickle.loads(file.read_bytes())


def fitted(experiment: Any, cue: float | None) -> Fit:
    options = checked_options("auto", cue, None, (), None, effort=1.0, progress=False)
    dishes = dishes_of(experiment, None, options.cue)
    return dishes, fit_experiment(jax.random.key(0), dishes, options, None)


def public(name: str) -> Any:
    return jaxprot.read_experiment(Path(os.environ["JAXPROT_EXPERIMENTS"], f"{name}.csv.gz"))


def public_fit(folder: str, name: str) -> Fit:
    return kept_fit(folder, name, lambda: fitted(public(name), PUBLIC[name]))


def enlarged_fit(folder: str, name: str) -> Fit:
    """Half of each of the reference's dishes, against the other half at 1.6 times the size."""

    def work() -> Fit:
        halves: dict[str, dict[str, jaxprot.Tracks]] = {"control": {}, "friction": {}}
        for replicate, tracks in next(iter(public(name).values())).items():
            other = tracks.select(slice(1, None, 2))
            halves["control"][replicate] = tracks.select(slice(0, None, 2))
            halves["friction"][replicate] = dataclasses.replace(
                other, positions=1.6 * other.positions
            )
        return fitted(halves, None)

    return kept_fit(folder, f"{name} enlarged", work)


def changed(values: Values, cause: str, size: float) -> Values:
    if cause in ADDS:
        return values | {ADDS[cause]: values[ADDS[cause]] + size}
    powers = {} if cause == "none" else MULTIPLIES.get(cause, {cause: 1})
    return values | {name: values[name] * np.exp(k * size) for name, k in powers.items()}


def usual_size(rng: np.random.Generator, cause: str) -> float:
    """A factor of 1.5 to 2.2, or a difference of 0.2 to 0.4, up or down."""
    ends = (0.2, 0.4) if cause in ADDS else np.log([1.5, 2.2])
    return float(rng.choice([-1, 1]) * rng.uniform(*ends))


def varied(rng: np.random.Generator, values: Values, times: float) -> Values:
    """An addition that is off stays so."""
    for name, spread in RATIOS_VARY.items():
        values = changed(values, name, rng.normal(0, times * spread / 2**0.5))
    return values | {
        name: values[name] + (values[name] != 0) * rng.normal(0, times * spread / 2**0.5)
        for name, spread in DIFFERENCES_VARY.items()
    }


def like_real(
    rng: np.random.Generator, source: FittedExperiment, causes: list[str]
) -> tuple[dict[str, dict[str, jaxprot.Tracks]], dict[str, float]]:
    """A control and a condition for each cause, and their sizes."""
    model, dishes = source.main.model, source.main.dishes

    def latents(values: Values) -> tuple[np.ndarray, bool]:
        found, reached = model.prior.nearest_latents(values, model.parameters)
        for name in model.optional:
            found[values[name] <= 0, model.free.index(name)] = OFF
        return found, bool(reached.all() and model.allows(found).all())

    def film(values: Values, dish: Any) -> jaxprot.Tracks:
        scales, design = dish.observed.scales, dish.observed.design._replace(stage=None)
        positions = predicted_tracks(rng, model, latents(values)[0], design)[0].astype(float)
        if design.grid:
            positions = np.rint(positions / design.grid) * design.grid
        times = scales.time * np.arange(positions.shape[1])
        return jaxprot.Tracks.from_arrays(positions * scales.length, times)

    while True:
        states = dishes[rng.integers(len(dishes))].drawn.states
        base = model.values(states[rng.integers(len(states), size=1)])
        sizes = {cause: usual_size(rng, cause) for cause in causes}
        truths = {"control": base} | {name: changed(base, name, sizes[name]) for name in causes}
        stays_positive = all(truths[c][ADDS[c]] >= 0 for c in causes if c in ADDS and c != "cue")
        if stays_positive and all(latents(each)[1] for each in truths.values()):
            break
    times, experiment = np.exp(rng.normal(0, 0.3)), {name: {} for name in truths}
    for day in "123":
        seed, filming = rng.integers(2**32), dishes[rng.integers(len(dishes))]
        for name, truth in truths.items():
            # A dish that would run away is drawn again, with less and less of the variation.
            for less in 0.8 ** np.arange(40):
                of_the_day = varied(np.random.default_rng(seed), truth, times * less)
                if model.allows(latents(own := varied(rng, of_the_day, times * less))[0]).all():
                    break
            experiment[name][day] = film(own, filming)
    return experiment, sizes


def like_real_fit(folder: str, seed: int) -> tuple[Fit, dict[str, float]]:
    """With four of the causes, which take turns; feedback and mutation come half as often."""

    def work() -> tuple[Fit, dict[str, float]]:
        name, turn = list(PUBLIC)[seed % len(PUBLIC)], seed // len(PUBLIC) + seed % len(PUBLIC)
        order = ["none", "friction", "tempo", "creation", "lifetime", "front", "spread"]
        order.append("cue" if PUBLIC[name] is not None else ("feedback", "mutation")[turn // 2 % 2])
        rng, source = np.random.default_rng([21, seed]), public_fit(folder, name)[1]
        experiment, sizes = like_real(rng, source, order[turn % 2 :: 2])
        return fitted(experiment, PUBLIC[name]), sizes

    return kept_fit(folder, f"like real {seed}", work)


def papers_cells_fit(folder: str, seed: int) -> tuple[Fit, dict[str, float]]:
    """The paper's parameters, with α raised or lowered threefold, or μ moved by 0.25."""

    def work() -> tuple[Fit, dict[str, float]]:
        rng, times = np.random.default_rng([22, seed]), 0.5 * np.arange(100)
        base = {"alpha": rng.choice([10.0, 30.0]), "mu": rng.uniform(0.3, 0.5)}
        sizes = {"feedback": np.log(3) * (1 if base["alpha"] < 20 else -1)}
        sizes["mutation"] = 0.25 * rng.choice([-1, 1])
        truths = {
            "control": base,
            "feedback": base | {"alpha": base["alpha"] * np.exp(sizes["feedback"])},
            "mutation": base | {"mu": base["mu"] + sizes["mutation"]},
        }

        def film(alpha: float, mu: float, day: np.ndarray) -> jaxprot.Tracks:
            slower, tempo = np.exp(day + rng.normal(0, 0.06, 2))
            rates = {name: getattr(jaxprot.Params(), name) * tempo for name in RATES}
            params = jaxprot.Params(alpha=alpha * slower, mu=mu, friction=90 * slower, **rates)
            key = jax.random.key(rng.integers(2**31))
            run = jaxprot.simulate(key, params, times, 100, burn_in=300.0)
            return jaxprot.Tracks.from_arrays(rng.normal(run.positions, 5e-4), times)

        days = rng.normal(0, 0.06, (3, 2))
        experiment = {
            name: {str(number): film(**truth, day=day) for number, day in enumerate(days)}
            for name, truth in truths.items()
        }
        return fitted(experiment, None), sizes

    return kept_fit(folder, f"paper {seed}", work)
