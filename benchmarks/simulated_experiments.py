"""Do a comparison's intervals cover, and how often does it find an effect where there is none?

python benchmarks/simulated_experiments.py FOLDER [trials]

A trial is three days, each with a control, a second control and a treated dish. It gives two
experiments, one with no effect and one with. One search, on a pilot experiment, serves all the
dishes; the rest is as in `compare`. Results are kept in FOLDER, and only missing ones
are worked out.
"""

import dataclasses
import functools
import sys
import warnings
from typing import Any

import jax
import numpy as np

import choice
import jaxprot
from jaxprot_inference._checks.derivation import horizon_of
from jaxprot_inference._experiment.dishes import dishes_of
from jaxprot_inference._experiment.effects import effects_of, modelled_contrasts
from jaxprot_inference._experiment.fitted import FittedExperiment, fit_experiment
from jaxprot_inference._experiment.hierarchy import layout_of
from jaxprot_inference._experiment.readings import ReadDish, read_dish
from jaxprot_inference._fit.options import checked_options
from jaxprot_inference._results.quantities import QUANTITIES
from jaxprot_inference._summaries.observed import observe
from jaxprot_inference._summaries.summarise import summarise_observed
from posterior_alone import kept

CELLS, TIMES, NOISE = 80, choice.INTERVAL * np.arange(40), 0.002
# Standard deviations of the logarithms of a dish's speed and of its rates. Those of speed are the
# largest in the public experiments.
BETWEEN_DAYS, BETWEEN_DISHES = (0.15, 0.15), (0.13, 0.15)
EFFECTS = np.log([(1.8, 1.0), (1.3, 1.0), (1.0, 1.6), (1.5, 0.7)])
LAYOUT = layout_of(list("aaabbb"), list("123123"))


def params_at(shift: np.ndarray) -> jaxprot.Params:
    speed, tempo = np.exp(shift)
    rates = {"creation_rate": 2 * tempo, "death_rate": tempo, "reproduction_rate": 0.85 * tempo}
    return jaxprot.Params(alpha=20 / speed, friction=90 / speed, mu=0.3, **rates)


def filmed(rng: np.random.Generator, shift: np.ndarray) -> jaxprot.Tracks:
    params = params_at(shift + rng.normal(0, BETWEEN_DISHES))
    key, varied = jax.random.key(rng.integers(2**31)), jaxprot.Additions(speed_variation=0.3)
    run = jaxprot.simulate(key, params, TIMES, CELLS, burn_in=100.0, additions=varied)
    return jaxprot.Tracks.from_arrays(rng.normal(run.positions, NOISE), TIMES)


@functools.cache
def pilot() -> FittedExperiment:
    rng = np.random.default_rng(0)
    experiment = {
        str(number): {str(day): filmed(rng, rng.normal(effect, BETWEEN_DAYS)) for day in range(4)}
        for number, effect in enumerate([np.zeros(2), np.zeros(2), *EFFECTS])
    }
    options = checked_options("speed_variation", None, None, (), None, effort=1.0, progress=False)
    return fit_experiment(jax.random.key(0), dishes_of(experiment, None, None), options, None)


def posterior_of(rng: np.random.Generator, tracks: jaxprot.Tracks) -> ReadDish:
    """By the emulator of the pilot's most similar dish."""
    fitted, searches = pilot().main, [dish.tested.search for dish in pilot().dishes]
    observed = observe(tracks, fitted.dishes[0].observed.scales.length)
    goal = summarise_observed(observed, 0).values[0]
    nearest = fitted.dishes[np.argmin([np.nansum((each.goal - goal) ** 2) for each in searches])]
    latents = np.concatenate([search.latest.latents for search in searches], dtype=float)
    search = dataclasses.replace(nearest.tested.search, goal=goal).aimed(rng, latents)
    (chains := search.chains(rng, nearest.trained.temperature)).warm_up(10)
    trained = dataclasses.replace(
        nearest.trained, starts=chains.states, discrepancy=search.discrepancy
    )
    drawn = trained.draw(rng, fitted.model, goal, 1.0)
    dish = nearest._replace(observed=observed, trained=trained, drawn=drawn)
    return read_dish(rng, fitted, dish, short=False)


@functools.cache
def truth(*shift: float) -> dict[str, float]:
    params, horizon = params_at(np.array(shift)), horizon_of(pilot().dishes[0].filmed.design)
    values = choice.true_derived("paper", params, horizon, 40_000) | vars(params)
    return values | {"noise": NOISE, "speed_variation": 0.3}


def trial(seed: int) -> dict[str, Any]:
    rng, effect = np.random.default_rng([1, seed]), EFFECTS[seed % len(EFFECTS)]
    days, shifts = rng.normal(0, BETWEEN_DAYS, (3, 2)), {"none": np.zeros(2), "effect": effect}
    control, found = [posterior_of(rng, filmed(rng, day)) for day in days], {}
    for kind, shift in shifts.items():
        dishes = control + [posterior_of(rng, filmed(rng, day + shift)) for day in days]
        readings = [dish.readings for dish in dishes]
        effects = effects_of(rng, LAYOUT, readings, pilot().dishes[0].filmed.scales)
        pair = dishes[0].estimates, dishes[-1].estimates
        before, after = truth(0, 0), truth(*shift)
        true = {
            n: np.log(after[n] / before[n])
            if QUANTITIES[n].compared_by_ratio
            else after[n] - before[n]
            for n in pair[0]
        }
        found[kind] = {
            "ranks": {n: np.mean(effects[n].changes[1] < true[n]) for n in true},
            "sure": modelled_contrasts(effects, LAYOUT, pair, adequate=True)[1].beyond_chance,
            "readings": readings,
        }
    return found


def main(folder: str, n_trials: str = "60") -> None:
    warnings.simplefilter("ignore")
    trials = [kept(folder, str(n), functools.partial(trial, n)) for n in range(int(n_trials))]
    ranks = [each["ranks"] for one in trials for each in one.values()]
    covered = {
        name: np.mean([abs(each[name] - 0.5) <= 0.45 for each in ranks]) for name in ranks[0]
    }
    print(
        f"{len(ranks)} experiments:",
        *(f"{n} {share:.0%}" for n, share in covered.items()),
        sep=", ",
    )
    print(f"all: {np.mean(list(covered.values())):.1%}")
    print(
        "no effect, yet one found:",
        sum(bool(one["none"]["sure"]) for one in trials),
        "of",
        n_trials,
    )
    for number, effect in enumerate(np.exp(EFFECTS)):
        found = [bool(one["effect"]["sure"]) for one in trials[number :: len(EFFECTS)]]
        print(
            "speed × {:g}, rates × {:g}:".format(*effect), f"found in {sum(found)} of {len(found)}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
