"""Is a change traced to its true cause?

JAXPROT_EXPERIMENTS=EXPERIMENTS python benchmarks/causes.py FOLDER like-real|paper|public [fits]

like-real: simulated experiments like the public ones; each fit has a control and four treatments.
paper:     the paper's cells, with α or μ changed.
public:    the public experiments, their replicates relabelled, and half of each dish enlarged.

The fits and the results are kept in FOLDER, and only missing ones are worked out.
"""

import functools
import itertools
import sys
import time
import warnings
from typing import Any

import numpy as np

import treated_cells
from jaxprot_inference._experiment.causes.compare_causes import causes_of
from jaxprot_inference._experiment.dishes import Dish, conditions_of, layout_in
from jaxprot_inference._experiment.fitted import FittedExperiment
from jaxprot_inference._results.plain import to_plain
from jaxprot_inference._threads import fit_settings
from posterior_alone import kept


def weighed(dishes: list[Dish], fitted: FittedExperiment) -> dict[str, Any]:
    found, names, layout = {}, conditions_of(dishes), layout_in(dishes)
    for place, name in enumerate(names[1:], 1):
        began = time.perf_counter()
        with fit_settings():
            causes, more = causes_of(np.random.default_rng(0), fitted, layout, names, place)
        found[name] = to_plain(causes) | {"": [time.perf_counter() - began, *more.sentences]}
    return found


def part(fit: treated_cells.Fit, groups: dict[str, list[int]]) -> treated_cells.Fit:
    """Some of the dishes, under these conditions."""
    (dishes, fitted), rows = fit, list(itertools.chain(*groups.values()))
    own = {n: [getattr(fitted, n)[at] for at in rows] for n in ("fits", "dishes", "short")}
    named = [dishes[at]._replace(condition=name) for name, each in groups.items() for at in each]
    return named, fitted._replace(**own)


def members(dishes: list[Dish], *names: str) -> dict[str, list[int]]:
    return {n: [at for at, dish in enumerate(dishes) if dish.condition == n] for n in names}


def simulated(folder: str, kind: str, seed: int) -> dict[str, Any]:
    """Each treatment is set against the control alone, as in an experiment of six dishes."""
    make = treated_cells.like_real_fit if kind == "like-real" else treated_cells.papers_cells_fit
    fit, sizes = make(folder, seed)
    return {
        name: weighed(*part(fit, members(fit[0], "control", name)))[name] | {"true": float(size)}
        for name, size in sizes.items()
    }


def tabulate(trials: list[tuple[str, dict[str, Any]]]) -> None:
    rows: dict[str, list[list[float]]] = {}
    for truth, found in trials:
        causes = {name: each for name, each in found.items() if name not in ("", "true")}
        own, first = causes[truth], max(causes, key=lambda name: causes[name]["probability"])
        wrong = np.mean([each["ruled_out"] for name, each in causes.items() if name != truth])
        size = np.exp(found["true"]) if own["kind"] == "ratio" else found["true"]
        covered = np.nan if truth == "none" else own["low"] <= size <= own["high"]
        for name in (truth, "all"):
            rows.setdefault(name, []).append([first == truth, own["ruled_out"], wrong, covered])
    print("| true cause | trials | first | ruled out | wrong ones ruled out | size covered |")
    for name, each in sorted(rows.items(), key=lambda item: item[0] == "all"):
        shares = " | ".join(f"{share:.0%}" for share in np.nanmean(each, axis=0))
        print(f"| {name} | {len(each)} | {shares} |")
    print(f"{np.mean([found[''][0] for _, found in trials]):.1f} s for each")


def relabelled(folder: str, name: str) -> dict[str, Any]:
    """Each condition's replicates, halved in up to six ways."""
    fit, found = treated_cells.public_fit(folder, name), {}
    for condition, own in members(fit[0], *conditions_of(fit[0])).items():
        halves = [half for half in itertools.combinations(own, len(own) // 2) if own[0] in half]
        for half in halves[:: -(-len(halves) // 6) or 1] if len(own) > 3 else []:
            groups = {"a": list(half), "b": [at for at in own if at not in half]}
            found[f"{condition} {half}"] = weighed(*part(fit, groups))["b"]
    return found


def public(folder: str, name: str) -> dict[str, Any]:
    fit = treated_cells.public_fit(folder, name)
    if name == "hl60_galvanotaxis":
        fields = part(fit, members(fit[0], "WT_3Vcm", "KO_3Vcm"))
        return weighed(*fit) | {"KO_3Vcm against WT_3Vcm": weighed(*fields)["KO_3Vcm"]}
    return weighed(*fit)


def main(folder: str, kind: str, n_fits: str = "30") -> None:
    warnings.simplefilter("ignore")
    if kind != "public":
        work = functools.partial(simulated, folder, kind)
        fits = [kept(folder, f"{kind} {n}", functools.partial(work, n)) for n in range(int(n_fits))]
        tabulate([trial for each in fits for trial in each.items()])
        return
    for name in [name for name in treated_cells.PUBLIC if "crispri" not in name]:
        for condition, found in kept(folder, name, functools.partial(public, folder, name)).items():
            print(f"{condition}:", *found[""][1:])
        splits = kept(folder, f"{name} relabelled", functools.partial(relabelled, folder, name))
        fallen = [split for split, found in splits.items() if found["none"]["ruled_out"]]
        print(f"relabelled: none is ruled out in {len(fallen)} of {len(splits)} {fallen}")
        enlarged = kept(
            folder,
            f"{name} enlarged",
            lambda n=name: weighed(*treated_cells.enlarged_fit(folder, n)),
        )
        print("enlarged:", *enlarged["friction"][""][1:], "\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
