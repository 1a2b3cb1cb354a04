"""What measured filopodia determine, whether they clash when they should, and their causes.

python benchmarks/filopodia.py FOLDER rates|angles|many_angles|same_cells|causes [sets]

FOLDER is that of real_cells.py. A set like the real ones is one draw from one of its five fits,
whose filopodia are measured by the tests' own plain loops. Only missing results are worked out.
"""

import dataclasses
import functools
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

import jaxprot
from jaxprot_inference import Result, fit
from jaxprot_inference._checks.estimates import estimates, samples
from jaxprot_inference._experiment.causes.compare_causes import causes_of
from jaxprot_inference._experiment.dishes import conditions_of, dishes_of, layout_in
from jaxprot_inference._experiment.filopodia import with_their_filopodia
from jaxprot_inference._experiment.fitted import fit_experiment
from jaxprot_inference._filopodia.agreement import agreement_of
from jaxprot_inference._filopodia.observed import observe_filopodia
from jaxprot_inference._filopodia.priors import with_filopodia
from jaxprot_inference._filopodia.settle import what_to_measure
from jaxprot_inference._fit.dishes import Fitted, FittedDish, fit_dishes
from jaxprot_inference._fit.options import checked_options
from jaxprot_inference._fit.predict import latents_of, predict
from jaxprot_inference._fit.sampled import Work
from jaxprot_inference._fit.with_filopodia import add_filopodia
from jaxprot_inference._models.filopodia.model import as_additions, as_params
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._summaries.observed import observe
from jaxprot_inference._summaries.summarise import summarise_observed
from jaxprot_inference._threads import fit_settings
from jaxprot_inference._tuning import TUNING
from posterior_alone import kept
from real_cells import FILES
from treated_cells import DIFFERENCES_VARY, changed, kept_fit, usual_size, varied

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import watched_filopodia as watched

SHOWN = ("creation_rate", "death_rate", "friction", "reproduction_rate", "alpha", "mu", "feedback")
OPTIONS = checked_options("auto", None, None, (), None, 1.0, False, has_filopodia=True)
Values = dict[str, Any]


def real_fit(folder: str, seed: int) -> Result:
    return Result.load(Path(folder, Path(FILES[seed % len(FILES)]).stem))


def drawn(rng: np.random.Generator, real: Result) -> Values:
    model, scales = real.estimator._model, real.estimator._record.scales
    row = rng.integers(len(real.samples["noise"]))
    fixed = scales.to_user(model.parameters, model.fixed)
    return fixed | {name: float(each[row]) for name, each in real._draws.items()}


def filmed(seed: int, real: Result, truth: Values) -> jaxprot.Tracks:
    """As the real cells were."""
    model, scales, evidence = real.estimator._model, real.estimator._record.scales, real._evidence
    draw, design = {name: np.array([truth[name]]) for name in real._draws}, evidence.design
    copies = predict(jax.random.key(seed), model, scales, draw, design, evidence.first_times)
    return copies.select(range(len(evidence.first_times)))


def cells(seed: int, truth: Values, duration: float, n_cells: int) -> Any:
    own = as_params(truth), [0, duration], n_cells, as_additions(truth)
    return watched.simulated(seed, *own, burn_in=400 / truth["death_rate"])


def sample(rng: np.random.Generator, seed: int, truth: Values) -> list[pd.DataFrame]:
    """60 counts, and 100 lifetimes of other cells' filopodia that were seen in 1 to 3 frames."""
    life = 1 / truth["death_rate"]
    interval, duration = life * rng.uniform(0.1, 0.5), life * rng.uniform(8, 20)
    run, lives = (
        cells(2 * seed, truth, duration, 60)[0],
        cells(2 * seed + 1, truth, duration, 300)[1],
    )
    seen = watched.histories(rng, lives, interval, duration, truth["missed"], rng.integers(1, 4))
    return [watched.counts(rng, run, truth["missed"]), watched.lifetimes(rng, seen, interval, 100)]


def scored(draws: Values, found: Values, truth: Values) -> Values:
    """Each interval's span, whether it holds the truth, and whether it is called determined."""
    truth = truth | {"feedback": truth["alpha"] / truth["friction"]}
    return {
        name: [high - low if name == "mu" else high / low, low <= truth[name] <= high, known]
        for name in SHOWN
        if name in draws
        for low, high in [np.quantile(draws[name], [0.05, 0.95]).tolist()]
        for known in [found[name].identified]
    }


def scored_states(fitted: Fitted, states: np.ndarray, truth: Values) -> Values:
    own = fitted.model, fitted.dishes[0].observed.scales, states
    return scored(samples(*own), estimates(*own, outside=False)[0], truth)


def rates(folder: str, seed: int) -> Values:
    """In the two steps of a fit, so that the tracks' own can be kept."""
    rng, real = np.random.default_rng([22, seed]), real_fit(folder, seed)
    truth = drawn(rng, real) | {"missed": rng.uniform(0, 0.3)}
    tracks, (counts, lifetimes) = filmed(seed, real, truth), sample(rng, seed, truth)
    true, too_long = (
        jaxprot.read_filopodia([counts, lifetimes.assign(lifetime=k * lifetimes.lifetime)])
        for k in (1, 10)
    )
    options = OPTIONS._replace(chosen=with_filopodia(OPTIONS.chosen, [true], tracks.frame_interval))
    alone = functools.partial(fit_dishes, jax.random.key(seed), [observe(tracks)], options)
    fitted = kept_fit(folder, f"tracks for filopodia {seed}", alone)
    (dish,), model, began = fitted.dishes, fitted.model, time.perf_counter()
    scales, states = dish.observed.scales, dish.drawn.states
    work = Work(rng, Simulator([22, seed], 1.0), model, None)
    with fit_settings():
        data, wrong = (observe_filopodia(each, scales) for each in (true, too_long))
        own = [dish.of_tracks], [summarise_observed(dish.observed)], {0: data}, scales
        (joint,), coverage, added = add_filopodia(work, *own)
        seconds = time.perf_counter() - began
        clash = agreement_of(rng, model, wrong, states, scales.time, 1.0, TUNING.clash_level)
        needed = what_to_measure(rng, model, states[:, : len(model.free)], None, 1.0)
    return {
        "tracks alone": scored_states(fitted, states, truth),
        "both": {}
        if added[0].agreement.clash
        else scored_states(fitted, joint.drawn.states, truth),
        "true ones clash": bool(added[0].agreement.clash),
        "too long ones clash": "longer-lived" in clash.clash,
        "filopodia misfit": not added[0].alone.passed,
        "calibrated": all(each.safe for each in coverage.values()),
        "converged": joint.drawn.convergence.passed,
        "agreement": added[0].agreement[:2],
        "needed": needed,
        "truth": {name: truth[name] for name in ("rate_variation", "missed")},
        "filopodia counted": int(counts["count"].sum()),
        "seconds": seconds,
    }


def angles(folder: str, seed: int, n_cells: int = 24, effort: float = 1.0) -> Values:
    """All the filopodia of some cells for 16 lifetimes, with no tracks."""
    rng = np.random.default_rng([22, seed])
    truth = drawn(rng, real_fit(folder, seed)) | {"missed": rng.uniform(0, 0.3)}
    life = 1 / truth["death_rate"]
    lives = cells(seed, truth, 16 * life, n_cells)[1]
    seen = watched.histories(rng, lives, life / 4, 16 * life, truth["missed"], angle_error=5.0)
    found = fit(jax.random.key(seed), filopodia=seen, effort=effort, progress=False)
    return {
        "filopodia alone": scored(
            found.samples | found.derived_samples, found.estimates | found.derived, truth
        ),
        "filopodia misfit": not found.summary["filopodia"]["passed"],
        "calibrated": found.summary["calibration"]["passed"],
        "filopodia followed": len(seen),
        "truth": {"feedback": truth["alpha"] / truth["friction"]},
    }


def many_angles(folder: str, seed: int) -> Values:
    return angles(folder, seed, n_cells=240, effort=4.0)


def same_cells(folder: str, seed: int) -> Values:
    """60 of the paper's cells in 64 frames, all followed twice as often: the most shared luck."""
    rng, times = np.random.default_rng([23, seed]), 0.5 * np.arange(64)
    params = jaxprot.Params(alpha=float(np.exp(rng.uniform(1.5, 3.5))), mu=rng.uniform(0.2, 0.8))
    run, lives = watched.simulated(seed, params, times, 60, burn_in=300.0)
    tracks = jaxprot.Tracks.from_arrays(
        rng.normal(run.positions, 5e-4), times, ids=list(map(str, range(60)))
    )
    seen = watched.histories(rng, lives, 0.25, times[-1], rng.uniform(0, 0.3), 1, 5.0)
    measured = [jaxprot.read_filopodia(seen)]
    fitted = fit_dishes(jax.random.key(seed), [observe(tracks)], OPTIONS, filopodia=measured)
    (dish,), truth = fitted.dishes, dataclasses.asdict(params)
    return {
        "tracks alone": scored_states(fitted, dish.of_tracks.drawn.states, truth),
        "both": scored_states(fitted, dish.drawn.states, truth) if dish.is_joint else {},
        "true ones clash": not dish.is_joint,
        "tracks were found": dish.filopodia.search.data.filming.tracked is not None,
        "calibrated": all(each.safe for each in fitted.coverage.values()),
    }


def causes(folder: str, seed: int) -> Values:
    """A control and four treatments on two days, with filopodia in every dish."""
    rng, real = np.random.default_rng([24, seed]), real_fit(folder, 2 * seed)
    model, scales = real.estimator._model, real.estimator._record.scales

    def is_possible(values: Values) -> bool:
        draw = {name: np.array([values[name]]) for name in real._draws}
        latents = latents_of(model, scales, draw)
        return bool(model.allows(latents)[0] and (abs(latents[latents > -9]) < 4).all())

    while True:
        base, names = (
            drawn(rng, real) | {"steering": 0.0},
            ("friction", "tempo", "creation", "lifetime"),
        )
        truths = {"control": base} | {n: changed(base, n, usual_size(rng, n)) for n in names}
        days = {day: rng.integers(2**32) for day in "12"}
        dishes = {
            (name, day): varied(rng, varied(np.random.default_rng(own), truth, 1.0), 1.0)
            for name, truth in truths.items()
            for day, own in days.items()
        }
        for values in dishes.values():
            values |= {name: max(values[name], 0.0) for name in DIFFERENCES_VARY if name in values}
        if all(map(is_possible, dishes.values())):
            break
    tracks, filopodia = ({name: {} for name in truths} for _ in range(2))
    for number, ((name, day), truth) in enumerate(dishes.items(), 100 * seed):
        tracks[name][day] = filmed(number, real, truth)
        filopodia[name][day] = sample(rng, number, truth | {"missed": 0.15})
    given = with_their_filopodia(dishes_of(tracks, None, None), tracks, filopodia)
    both = kept_fit(
        folder, f"causes {seed}", lambda: fit_experiment(jax.random.key(0), given, OPTIONS, None)
    )
    alone = both._replace(dishes=[FittedDish(*one[:2], *one.of_tracks) for one in both.dishes])
    found = {"dishes that clash": sum(not dish.is_joint for dish in both.dishes)}
    for source, fitted in (("without", alone), ("with", both)):
        with fit_settings():
            own = layout_in(given), conditions_of(given)
            each = {name: causes_of(rng, fitted, *own, at)[0] for at, name in enumerate(names, 1)}
        found |= {
            f"first, {source}": np.mean(
                [max(c, key=lambda n: c[n].probability) == t for t, c in each.items()]
            ),
            f"probability, {source}": np.mean([c[true].probability for true, c in each.items()]),
            f"truth ruled out, {source}": np.mean([c[true].ruled_out for true, c in each.items()]),
            f"others ruled out, {source}": np.mean(
                [c[n].ruled_out for t, c in each.items() for n in c if n != t]
            ),
        }
    return found


def tabulate(sets: list[Values]) -> None:
    for key, first in sets[0].items():
        if isinstance(first, bool | int | float):
            values = [each[key] for each in sets]
            print(f"{key}: mean {np.mean(values):.3g}, median {np.median(values):.3g}")
        elif key in ("tracks alone", "filopodia alone", "both"):
            print(f"{key}: span (least, median, most), covered, determined")
            for name in SHOWN:
                if rows := [each[key][name] for each in sets if name in each[key]]:
                    span, covered, known = np.transpose(rows)
                    ends = ", ".join(f"{one:.3g}" for one in np.quantile(span, [0, 0.5, 1]))
                    within = f"{np.sum(span <= 2)} within 2, {np.sum(span <= 3)} within 3"
                    shares = f"{covered.sum():.0f} and {known.sum():.0f} of {len(rows)}"
                    print(f"  {name}: {ends}; {shares}; {within}")
        elif key == "needed":
            for name in SHOWN:
                amounts = [
                    str(own and own[:3]) for each in sets for own in [each[key].get(name, "")]
                ]
                print(f"  to settle {name}:", dict(pd.Series(amounts).value_counts().items()))


def main(folder: str, part: str, n_sets: str = "20") -> None:
    warnings.simplefilter("ignore")
    work = {each.__name__: each for each in (rates, angles, many_angles, same_cells, causes)}[part]
    each = (functools.partial(work, folder, seed) for seed in range(int(n_sets)))
    tabulate([kept(folder, f"filopodia {part} {seed}", one) for seed, one in enumerate(each)])


if __name__ == "__main__":
    main(*sys.argv[1:])
