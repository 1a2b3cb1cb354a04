"""Are kinds of cell found where there are some, and only there?

JAXPROT_EXPERIMENTS=EXPERIMENTS python benchmarks/kinds.py FOLDER PART

one-kind:  each dish of the fits that causes.py left in FOLDER, by itself.
cued:      cells of one kind that all follow a cue strongly.
uneven:    cells of one kind whose speeds have other laws than the model's.
two-kinds: simulated fast and slow cells, and responders among others.
pooled:    real HL-60 dishes, one with the field and one without.
fewer:     experiments in which half as many cells respond, or each responds half as much.
"""

import functools
import itertools
import sys
import warnings
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd
import scipy.stats

import jaxprot
import treated_cells
from jaxprot_inference._experiment.dishes import conditions_of
from jaxprot_inference._experiment.effects import effects_of, modelled_contrasts
from jaxprot_inference._experiment.hierarchy import layout_of
from jaxprot_inference._experiment.readings import read_dish
from jaxprot_inference._experiment.which_cells import which_cells
from jaxprot_inference._kinds.kinds import Kinds, Source, kinds_in
from jaxprot_inference._kinds.sorting import sorted_cells
from jaxprot_inference._kinds.traits import traits_of
from jaxprot_inference._summaries.measures import Over, measure_cells
from treated_cells import fitted, kept_fit

N_CELLS, STEERING = 200, 0.4
BINS = (0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.01)


def like_hl60(rng: np.random.Generator, speed: Any = 1.0, steering: Any = 0.0) -> jaxprot.Tracks:
    """Near the fit of those cells, with tracks of 8 to 31 frames."""
    params = jaxprot.Params(
        creation_rate=1.9, death_rate=1.8, reproduction_rate=0.2, alpha=0.0, friction=0.7 / speed
    )
    more = {"rate_variation": 0.6, "polarity": 0.5, "polarity_time": 3.5, "recoil": 0.4}
    additions = jaxprot.Additions(**more, recoil_time=6.0, steering=steering + np.zeros(N_CELLS))
    key, times = jax.random.key(rng.integers(2**31)), np.arange(31.0)
    run = jaxprot.simulate(key, params, times, N_CELLS, burn_in=30.0, additions=additions)
    seen = times < rng.integers(8, 50, (N_CELLS, 1))
    return jaxprot.Tracks.from_arrays(
        np.where(seen[..., None], rng.normal(run.positions, 0.08), np.nan)
    )


def varying(rng: np.random.Generator) -> np.ndarray:
    return np.exp(rng.normal(0, 0.25, N_CELLS))


def kinds_of(fit: treated_cells.Fit, *rows: int) -> Kinds:
    own = [(fit[1].fits[at].model, fit[1].dishes[at]) for at in rows]
    sources = [
        Source(
            dish.filmed,
            model,
            dish.drawn.states,
            np.median(dish.drawn.derived["speed"]) * dish.filmed.scales.length,
        )
        for model, dish in own
    ]
    return kinds_in(np.random.default_rng(0), sources)


def one_kind(folder: str) -> None:
    for start in ("like real", "paper"):
        split = []
        for file in sorted(Path(folder).glob(f"{start} *.pkl")):
            fit = kept_fit(folder, file.stem, list)[0]
            split += [len(kinds_of(fit, at).shares) > 1 for at in range(0, len(fit[0]), 2)]
        print(f"{start}: {sum(split)} of {len(split)} are split", flush=True)


def cued(folder: str) -> None:
    def work() -> list[treated_cells.Fit]:
        rng, times = np.random.default_rng(3), 0.5 * np.arange(60)
        cue = jaxprot.ChemicalGradient(angle=0.0, kappa=6.0)
        run = jaxprot.simulate(
            jax.random.key(3),
            jaxprot.Params(),
            times,
            12 * N_CELLS,
            burn_in=100.0,
            chemical_gradient=cue,
        )
        papers = np.split(rng.normal(run.positions, 0.001), 12)
        return [
            fitted({"a": dict(enumerate(dishes[:6])), "b": dict(enumerate(dishes[6:]))}, 0)
            for dishes in (
                [jaxprot.Tracks.from_arrays(each, times) for each in papers],
                [like_hl60(rng, varying(rng), 0.7) for _ in range(12)],
            )
        ]

    for name, fit in zip(
        ("the paper's", "like HL-60"), kept_fit(folder, "cued", work), strict=True
    ):
        print(name, "kinds:", *(len(kinds_of(fit, at).shares) for at in range(12)))


def uneven(folder: str) -> None:
    """A fit's own simulations can only undo a split, so only the sets that split are fitted."""
    rng, n = np.random.default_rng(0), N_CELLS
    laws = {
        "log-normal": lambda: (np.exp(rng.normal(0, 0.7, n)), 0.0),
        "exponential": lambda: (rng.exponential(size=n) + 1e-3, 0.0),
        "uniform": lambda: (rng.uniform(0.2, 2, n), 0.0),
        "log-uniform": lambda: (np.exp(rng.uniform(-1, 1, n)), 0.0),
        "responses vary by 30%": lambda: (
            varying(rng),
            STEERING * np.exp(rng.normal(0, 0.3, n)).clip(max=2.4),
        ),
    }
    for name, law in laws.items():
        sets = [like_hl60(rng, *law()) for _ in range(60)]
        split = [
            one for one in sets if sorted_cells(rng, traits_of([one], 0.0), True, list).names[1:]
        ]
        if split:
            work = functools.partial(fitted, {"a": dict(enumerate(split)), "b": {0: split[0]}}, 0)
            fit = kept_fit(folder, name, work)
            split = [at for at in range(len(split)) if len(kinds_of(fit, at).shares) > 1]
        print(f"{name}: {len(split)} of {len(sets)} are split", flush=True)


def two_kinds(folder: str) -> None:
    def work(with_cue: bool) -> tuple:
        rng, dishes, truths = np.random.default_rng(1), {}, []
        for number, share in enumerate(np.tile([0.3, 0.5, 0.7], 8)):
            first, speed = rng.uniform(size=N_CELLS) < share, varying(rng)
            speed /= 1 if with_cue else np.where(first, 1, 2.5 + 1.5 * (number // 12))
            dishes[str(number)] = like_hl60(rng, speed, STEERING * first * with_cue)
            truths.append((first, speed))
        return fitted({"a": dishes, "b": {"0": dishes["0"]}}, 0 if with_cue else None), truths

    for name, with_cue in {"fast and slow": False, "responders": True}.items():
        fit, truths = kept_fit(folder, name, functools.partial(work, with_cue))
        found = [(kinds_of(fit, at), *truth) for at, truth in enumerate(truths)]
        print(name, "found:", "".join(str(len(kinds.shares)) for kinds, *_ in found))
        split = [(kinds, first) for kinds, first, _ in found if len(kinds.shares) == 2]
        misses = [abs(k.shares[0].mean() - first.mean()) / k.shares[0].std() for k, first in split]
        print(f"  shares covered: {np.sum(np.less(misses, 1.645))} of {len(split)}")
        said, true = np.hstack([(k.dishes[0].kinds[:, 0], first) for k, first in split])
        places = np.digitize(said, BINS)
        for here in (places == at for at in np.unique(places)):
            print(f"  said {said[here].mean():.2f}, true {true[here].mean():.2f}, of {here.sum()}")
        errors = [
            [
                np.std(np.log(own / speed))
                for own in (kinds.dishes[0].speed, measured(dish.observed.tracks)["speed"])
            ]
            for (kinds, _, speed), dish in zip(found, fit[0], strict=False)
        ]
        print(
            "  error of log speed: {:.3f} shrunk, {:.3f} measured".format(*np.mean(errors, axis=0))
        )


def measured(tracks: jaxprot.Tracks) -> dict[str, np.ndarray]:
    own, firsts, lasts = (
        measure_cells("", "", tracks, Over(1.0, 10.0, True), 0.0).measures,
        *np.lib.stride_tricks.sliding_window_view(tracks.offsets, 2).T,
    )
    gained = tracks.positions[lasts - 1, 0] - tracks.positions[firsts, 0]
    durations = tracks.times[lasts - 1] - tracks.times[firsts]
    return {
        "speed": own["track_speed"],
        "forward index": own["forward_index"],
        "gain": gained,
        "velocity": gained / durations,
    }


def together(*dishes: jaxprot.Tracks) -> jaxprot.Tracks:
    tables = [each.to_dataframe() for each in dishes]
    named = [one.assign(track_id=f"{at} " + one.track_id) for at, one in enumerate(tables)]
    return jaxprot.Tracks.from_dataframe(pd.concat(named))


def pooled(folder: str) -> None:
    def work() -> treated_cells.Fit:
        real = treated_cells.public("hl60_galvanotaxis")
        pairs = itertools.product(real["WT_0Vcm"].values(), real["WT_3Vcm"].values())
        dishes = {str(at): together(*pair) for at, pair in enumerate(pairs)}
        return fitted({"pooled": dishes, "field": real["WT_3Vcm"]}, 0)

    fit, rows = kept_fit(folder, "pooled", work), []
    for at, dish in enumerate(fit[0]):
        kinds, in_field = kinds_of(fit, at), np.char.startswith(dish.observed.tracks.ids, "1 ")
        if dish.condition == "field":
            print("with the field alone:", kinds.sorting.names, kinds.shares.mean(axis=1).round(2))
            continue
        scores = {"kind": kinds.dishes[0].kinds[:, 0]} | measured(dish.observed.tracks)
        n_pairs = in_field.sum() * np.sum(~in_field)
        rows.append(
            {
                n: scipy.stats.mannwhitneyu(s[in_field], s[~in_field])[0] / n_pairs
                for n, s in scores.items()
            }
            | {"kinds": len(kinds.shares), "share": kinds.shares[0].mean(), "true": in_field.mean()}
        )
    table = pd.DataFrame(rows)
    table["best plain"] = table[list(scores)[1:]].max(axis=1)
    split = table[table.kinds > 1]
    print(table.round(3).to_string(), "means where split:", split.mean().round(3), sep="\n")


def fewer(folder: str) -> None:
    def work() -> treated_cells.Fit:
        rng, experiment = np.random.default_rng(2), {}
        for trial, (name, share, strength) in itertools.product(
            range(8), [("control", 1, 1), ("fewer", 0.5, 1), ("less", 1, 0.5)]
        ):
            experiment[f"{name} {trial}"] = {
                day: like_hl60(
                    rng,
                    varying(rng) * rng.lognormal(0, 0.1),
                    STEERING
                    * strength
                    * rng.lognormal(0, 0.1)
                    * (rng.uniform(size=N_CELLS) < share),
                )
                for day in "123"
            }
        return fitted(experiment, 0)

    fit, rng = kept_fit(folder, "fewer", work), np.random.default_rng(0)
    (dishes, whole), names = fit, conditions_of(fit[0])
    read = [read_dish(rng, whole.main, own, False) for own in whole.dishes]
    kinds = [kinds_of(fit, *range(3 * at, 3 * at + 3)) for at in range(len(names))]
    layout = layout_of(list("aaabbb"), list("123123"))
    for place in [at for at in range(len(names)) if at % 3]:
        base = place - place % 3
        own = [*read[3 * base : 3 * base + 3], *read[3 * place : 3 * place + 3]]
        effects = effects_of(
            rng, layout, [each.readings for each in own], dishes[0].observed.scales
        )
        pair = own[0].estimates, own[3].estimates
        sure = modelled_contrasts(effects, layout, pair, True)[1].beyond_chance
        found = which_cells(rng, ("a", "b"), (kinds[base], kinds[place]), effects, 1, sure)
        print(
            names[place], found.findings, np.round([found.responders, found.response], 2).tolist()
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {one.__name__: one for one in (one_kind, cued, uneven, two_kinds, pooled, fewer)}
    parts[sys.argv[2].replace("-", "_")](sys.argv[1])
