"""jaxprot beside other simulators of the same model, in one run and on the same cores.

python benchmarks/simulators.py [repeats]

Each simulator has a fresh process for each workload, for its cold time and its memory, and they
take turns. At the end a whole fit is timed, and its answer checked.
"""

import contextlib
import importlib
import itertools
import json
import multiprocessing
import os
import platform
import shutil
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

PEERS = {"Numba": "numba_direct", "masked JAX": "masked_jax"}
if shutil.which(os.environ.get("CC", "cc")):
    PEERS["C"] = "c_thinning"
    if (
        "X86_V3" in (found := np.show_config("dicts")["SIMD Extensions"]["found"])
        or "AVX2" in found
    ):
        PEERS["vector C"] = "c_vectorised"
# The masked array would take hours, so it is timed on some of the cells and its time scaled up.
MASKED_CELLS = 128
TIMES = np.linspace(0, 100, 201)
REFERENCE = Path(__file__).parents[1] / "tests" / "engine" / "reference.json"


class Case(NamedTuple):
    params: np.ndarray  # (cells, fields)
    burn_in: np.ndarray
    times: np.ndarray = TIMES
    cells_per_set: int = 0  # if the tracks are to be summarised

    def brief(self) -> "Case":
        """The same shapes with little to do, for compiling."""
        return self._replace(burn_in=0 * self.burn_in, times=self.times / 100)

    def thinned(self) -> "Case":
        """About MASKED_CELLS cells, in whole sets spread over all."""
        size = self.cells_per_set or 1
        every = max(1, len(self.params) // MASKED_CELLS)
        kept = np.arange(len(self.params)) // size % every == every // 2
        return self._replace(params=self.params[kept], burn_in=self.burn_in[kept])


def uniform_case(n_cells: int, times: np.ndarray = TIMES, **changes: Any) -> Case:
    import jaxprot

    fields = [np.broadcast_to(v, n_cells) for v in vars(jaxprot.Params(**changes)).values()]
    # Fast arithmetic in the peers may not meet an infinity.
    return Case(np.minimum(np.stack(fields, axis=1), 1e30), np.zeros(n_cells), times)


def prior_draws() -> Case:
    """As in a fit's first round: 1,000 draws from the default prior, 6 cells × 100 frames each."""
    from jaxprot_inference._models.design import Design
    from jaxprot_inference._models.filopodia.model import as_params, filopodial_model
    from jaxprot_inference._models.priors import choices
    from jaxprot_inference._models.scales import Scales
    from jaxprot_inference._posterior.mixture import whole_prior

    model = filopodial_model(Scales(1.0, 1.0, "", ""), choices())
    latents = whole_prior(7).sample_prior(np.random.default_rng(0), 1000, model.allows)
    cost = model.cost(latents, Design(np.ones((6, 100), bool), 0))
    latents = np.repeat(latents[np.argsort(-cost)], 6, axis=0)
    case = uniform_case(len(latents), **vars(as_params(model.values(latents))))
    return Case(case.params, model.burn_in(latents), np.arange(100.0), 6)


def papers_grid(n_cells: int = 20_000) -> list[Case]:
    grid = itertools.product((0.1, 1.0, 10.0, 30.0, 100.0), (0.2, 0.8))
    return [uniform_case(n_cells, alpha=alpha, mu=mu) for alpha, mu in grid]


def crowded_cells() -> list[Case]:
    return [uniform_case(1000, alpha=30.0, reproduction_rate=2.0, carrying_capacity=210.0)]


def workloads() -> dict[str, list[Case]]:
    return {
        "the paper's grid": papers_grid(),
        "crowded cells": crowded_cells(),
        "prior draws, summarised": [prior_draws()],
        "100 cells": [uniform_case(100, alpha=30.0)],
        "one cell": [uniform_case(1, alpha=30.0)],
    }


def with_jaxprot(
    seed: int, params: np.ndarray, burn_in: np.ndarray, times: np.ndarray, **options: Any
) -> tuple[np.ndarray, ...]:
    import jax

    import jaxprot

    fields = jaxprot.Params(**dict(zip(vars(jaxprot.Params()), params.T, strict=True)))
    run = jaxprot.simulate(jax.random.key(seed), fields, times, burn_in=burn_in, **options)
    return tuple(map(np.asarray, (run.positions, run.velocities, run.counts, run.n_events)))


def simulator(name: str) -> Any:
    if name in PEERS:
        return importlib.import_module(PEERS[name]).simulate
    importlib.import_module("jaxprot.engine._simulate")
    return with_jaxprot


def timed(name: str, case: Case, **options: Any) -> tuple[float, float]:
    """Seconds, and the process's peak memory meanwhile in GB (on Linux)."""
    simulate = simulator(name)
    if case.cells_per_set:
        from jaxprot_inference._summaries.summarise import summarise
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
    began = time.perf_counter()
    positions = simulate(0, case.params, case.burn_in, case.times, **options)[0]
    if case.cells_per_set:
        sets = positions.reshape(-1, case.cells_per_set, *positions.shape[1:])
        summarise(sets, np.ones(sets.shape[1:3], bool))
    seconds, peak = time.perf_counter() - began, np.nan
    with contextlib.suppress(OSError):
        peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e6
    return seconds, peak


def worst_miss(name: str, cases: list[tuple[Case, dict[str, Any]]]) -> float:
    """The largest distance from a reference mean, in standard errors."""
    misses = []
    for case, reference in cases:
        positions, _, counts, events = simulator(name)(1, *case[:3])
        steps = np.diff(positions.astype(float), axis=1)
        for quantity, values in {
            "final_count": counts[:, -1],
            "idle_fraction": (counts[:, 1:] == 0).mean(axis=1),
            "events": events,
            "final_distance": np.linalg.norm(steps.sum(axis=1), axis=1),
            "mean_step": np.linalg.norm(steps, axis=2).mean(axis=1),
        }.items():
            error = np.sqrt(values.var() / len(values) + reference[quantity]["se"] ** 2)
            misses.append(abs(values.mean() - reference[quantity]["mean"]) / error)
    return max(misses)


def useful_share(cases: list[Case]) -> float:
    """The share of jaxprot's lane steps that are a birth or a death, burn-in included."""
    from jaxprot.engine import _worker

    workers, original, n_events = [], _worker.Worker, 0
    _worker.Worker = lambda *arguments: workers.append(original(*arguments)) or workers[-1]
    for case in cases:
        times = case.burn_in[:, None] + case.times
        n_events += with_jaxprot(0, case.params, 0 * case.burn_in, times)[3].sum()
    _worker.Worker = original
    return n_events / sum(worker.n_lane_steps for worker in workers)


def costs_beyond_the_paper(case: Case, repeats: int) -> dict[str, float]:
    """The least time for an event in each variant, which take turns, over that in the paper's."""
    import jax
    import jax.numpy as jnp

    from jaxprot import Additions, ChemicalGradient, Laws

    def kappa(speed: Any, params: Any) -> Any:
        return params.kappa_max * jnp.tanh(params.alpha * speed)

    def from_a_table(speed: Any, params: Any) -> Any:
        knots = np.linspace(0, 4, 33)
        return params.kappa_max * jnp.interp(params.alpha * speed, knots, np.tanh(knots))

    def mutation(key: Any, parent: Any, params: Any) -> Any:
        return parent + jax.random.normal(key) / jnp.sqrt(params.mutation_kappa)

    variants: dict[str, dict[str, Any]] = {
        "the paper's": {},
        "own κ": {"laws": Laws(kappa=kappa)},
        "own κ, from a table": {"laws": Laws(kappa=from_a_table)},
        "own mutation": {"laws": Laws(mutation=mutation)},
        "a chemical gradient": {"chemical_gradient": ChemicalGradient(angle=0.0, kappa=1.0)},
        "front, pace and recoil": {
            "additions": Additions(polarity=0.5, speed_swing=0.3, recoil=0.3)
        },
    }
    best = dict.fromkeys(variants, np.inf)
    for _, (name, options) in itertools.product(range(repeats + 2), variants.items()):
        began = time.perf_counter()
        n_events = with_jaxprot(0, *case[:3], **options)[3].sum()
        best[name] = min(best[name], (time.perf_counter() - began) / n_events)
    usual = best.pop("the paper's")
    return {name: each / usual for name, each in best.items()}


def checked_fit() -> str:
    """A default fit of the paper's cells, which must determine the rates and find the true ones."""
    import jax

    import jaxprot_inference
    from paper_fit import TRUTH, data_set

    tracks, began = data_set(0, 200, 100), time.perf_counter()
    result = jaxprot_inference.fit(jax.random.key(0), tracks, progress=False)
    lines = [f"\na fit of 200 cells × 100 frames takes {time.perf_counter() - began:.0f} s"]
    for name in ("creation_rate", "death_rate", "reproduction_rate", "friction", "alpha", "mu"):
        found, truth = result.estimates[name], getattr(TRUTH, name)
        lines.append(f"  {name:18} {found.low:7.3g} to {found.high:<7.3g} truth {truth:g}")
        # A right fit misses so wide an interval for some parameter about once in a hundred.
        held = 0.001 < np.mean(result.samples[name] < truth) < 0.999
        if not held or not (found.identified or name in ("alpha", "mu")):
            raise SystemExit("\n".join([*lines, f"The fit did not find {name}."]))
    return "\n".join(lines)


def pin_to_one_core() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def main(repeats: int = 3) -> None:
    import jax

    versions = f"Python {platform.python_version()}, jax {jax.__version__}"
    print(f"{versions}, {os.cpu_count()} cores, on the {jax.default_backend()}")
    # Several processes share a GPU, so none may claim most of its memory at the start.
    os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"
    spawn, loads = multiprocessing.get_context("spawn"), workloads()
    pools = {name: ProcessPoolExecutor(1, spawn) for name in ("jaxprot", *PEERS)}

    def seconds_and_peak(name: str, case: Case, **options: Any) -> tuple[float, float]:
        run = case.thinned() if name == "masked JAX" else case
        seconds, peak = pools[name].submit(timed, name, run, **options).result()
        return seconds * len(case.params) / len(run.params), peak

    references = json.loads(REFERENCE.read_text())["cases"]
    for name, pool in pools.items():
        cold = pool.submit(timed, name, uniform_case(MASKED_CELLS, alpha=0.1)).result()[0]
        n_cells = MASKED_CELLS if name == "masked JAX" else 5000
        cases = [(uniform_case(n_cells, np.arange(101.0), **r["params"]), r) for r in references]
        miss = pool.submit(worst_miss, name, cases).result()
        print(f"{name}: first call {cold:.1f} s; reference means within {miss:.1f} standard errors")
        if not miss < 4.5:
            raise SystemExit(f"{name} does not simulate the model.")

    warm = {}
    for title, cases in loads.items():
        for name, pool in pools.items():
            pool.shutdown()
            pools[name] = ProcessPoolExecutor(1, spawn)
        runs: dict[str, list[Any]] = {name: [] for name in pools}
        for case, name in itertools.product(cases, pools):
            if case is cases[0]:
                seconds_and_peak(name, case.brief())
            count = 1 if name == "masked JAX" else repeats
            runs[name].append(np.median([seconds_and_peak(name, case) for _ in range(count)], 0))
        warm[title] = {name: np.sum(each, axis=0)[0] for name, each in runs.items()}
        share = pools["jaxprot"].submit(useful_share, cases).result()
        print(f"\n{title} ({share:.0%} of jaxprot's lane steps are events)")
        for name, seconds in warm[title].items():
            ratio, peak = seconds / warm[title]["jaxprot"], np.max(runs[name], axis=0)[1]
            print(
                f"  {name:10} {seconds:10.4g} s {ratio:8.3g} × jaxprot {peak:6.2f} GB", flush=True
            )

    def fastest(name: str, case: Case, **options: Any) -> float:
        return min(seconds_and_peak(name, case, **options)[0] for _ in range(repeats + 1))

    crowded = loads["crowded cells"][0]
    small, large = (fastest("jaxprot", crowded, capacity=room) for room in (256, 32_000))
    print(f"\ncrowded cells take {large / small:.2f} times as long at capacity 32,000 as at 256")
    for title, case in {"crowded": crowded, "the grid's": loads["the paper's grid"][6]}.items():
        print(f"\nfor each event of {title} cells, as a multiple of the paper's model")
        ratios = pools["jaxprot"].submit(costs_beyond_the_paper, case, repeats).result()
        print(*(f"  {name:24} {ratio:.2f}" for name, ratio in ratios.items()), sep="\n")
    if hasattr(os, "sched_setaffinity") and jax.default_backend() == "cpu":
        pools["jaxprot, pinned"] = ProcessPoolExecutor(1, spawn, pin_to_one_core)
        pairs = [
            [fastest(n, c) for n in ("jaxprot, pinned", "jaxprot")]
            for c in loads["the paper's grid"]
        ]
        print(f"all cores run the grid {np.divide(*np.sum(pairs, 0)):.2f} times as fast as one")
    for pool in pools.values():
        pool.shutdown()
    with ProcessPoolExecutor(1, spawn) as pool:
        print(pool.submit(checked_fit).result())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
