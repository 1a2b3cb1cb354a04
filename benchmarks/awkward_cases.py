"""What is said of tracks that invite a wrong verdict.

python benchmarks/awkward_cases.py FOLDER [effort] [case ...]

Each case's report is saved in FOLDER, and only missing ones are worked out.
"""

import functools
import sys
import warnings
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxprot
import jaxprot_inference
from posterior_alone import kept

PARAMS, NOISE = jaxprot.Params(alpha=20.0, creation_rate=2.0), 0.001


def cells(seed: int, n_cells: int = 100, n_frames: int = 60, **additions: float) -> np.ndarray:
    added, times = jaxprot.Additions(speed_variation=0.3, **additions), 0.5 * np.arange(n_frames)
    run = jaxprot.simulate(
        jax.random.key(seed), PARAMS, times, n_cells, burn_in=100.0, additions=added
    )
    return np.array(run.positions)


def filmed(paths: np.ndarray, noise: float = NOISE) -> jaxprot.Tracks:
    rng = np.random.default_rng(int(1e6 * abs(paths[0, 1, 0])))
    return jaxprot.Tracks.from_arrays(rng.normal(paths, noise))


def few_long_among_short(speed_of_the_long: float) -> jaxprot.Tracks:
    lengths = np.append([1074, 700, 400], 2 + np.random.default_rng(0).geometric(0.2, 56))
    paths = cells(0, len(lengths), lengths.max(), speed_swing=0.5, swing_time=10.0)
    paths[:3] *= speed_of_the_long
    return filmed(np.where((np.arange(lengths.max()) < lengths[:, None])[..., None], paths, np.nan))


def confined(seed: int) -> np.ndarray:
    """At 0.3 of the speed, and folded back into a box that is a few steps wide."""
    return abs((0.3 * cells(seed) + 0.0075) % 0.03 - 0.015)


def days(treated: Any) -> dict[str, dict[str, jaxprot.Tracks]]:
    return {
        "control": {str(day): filmed(cells(day)) for day in range(3)},
        "treated": {str(day): treated(10 + day) for day in range(3)},
    }


CASES = {
    "brownian": lambda: filmed(np.random.default_rng(0).normal(size=(100, 60, 2)).cumsum(1), 0),
    "few_long": lambda: few_long_among_short(1.0),
    "few_long_and_stuck": lambda: few_long_among_short(0.03),
    "cut": lambda: {"whole": filmed(cells(0)), "cut": filmed(cells(0).reshape(-1, 20, 2))},
    "confined": lambda: days(lambda seed: filmed(confined(seed))),
    "immobile": lambda: days(lambda seed: filmed(1e-3 * cells(seed))),
    "noisier": lambda: days(lambda seed: filmed(cells(seed), 4 * NOISE)),
}


def said(name: str, folder: str, effort: float) -> dict[str, Any]:
    data = CASES[name]()
    method = jaxprot_inference.compare if isinstance(data, dict) else jaxprot_inference.fit
    found = method(jax.random.key(0), data, effort=effort, progress=False)
    found.save(Path(folder, name))
    return {"text": str(found)}


def main(folder: str, effort: str = "1", *names: str) -> None:
    warnings.simplefilter("ignore")
    for name in names or CASES:
        found = kept(folder, name, functools.partial(said, name, folder, float(effort)))
        print(f"== {name}\n{found['text']}\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
