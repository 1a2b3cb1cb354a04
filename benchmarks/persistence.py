"""The persistence time of exact persistent random walks, by whole fits and by a comparison.

python benchmarks/persistence.py FOLDER
"""

import functools
import sys
import warnings
from typing import Any

import jax
import numpy as np

import jaxprot
import jaxprot_inference
from posterior_alone import kept

CELLS, FRAMES, NOISE, FINE = 150, 40, 0.05, 20


def walks(seed: int, persistence: float, n_frames: int = FRAMES) -> jaxprot.Tracks:
    """An Ornstein-Uhlenbeck velocity of unit variance, added up in steps finer than a frame."""
    rng, kept_share = np.random.default_rng(seed), np.exp(-1 / FINE / persistence)
    velocities = rng.standard_normal((FINE * n_frames, CELLS, 2))
    for step in range(1, len(velocities)):
        velocities[step] *= np.sqrt(1 - kept_share**2)
        velocities[step] += kept_share * velocities[step - 1]
    paths = np.cumsum(velocities, axis=0)[::FINE].swapaxes(0, 1) / FINE
    return jaxprot.Tracks.from_arrays(rng.normal(paths, NOISE))


def fitted(persistence: float) -> dict[str, Any]:
    result = jaxprot_inference.fit(jax.random.key(0), walks(0, persistence), progress=False)
    return result.summary["derived"]["persistence_time"]


def compared(with_fragments: bool) -> dict[str, Any]:
    experiment = {
        name: {str(day): walks(10 * persistence + day, persistence) for day in range(3)}
        for name, persistence in (("control", 4), ("treated", 16))
    }
    if with_fragments:
        experiment["treated"]["3"] = walks(1, 16, n_frames=6)
    found = jaxprot_inference.compare(jax.random.key(0), experiment, progress=False)
    return found.summary["changes"]["treated"]["persistence_time"] | {
        "verdict": found.summary["verdict"]
    }


def main(folder: str) -> None:
    warnings.simplefilter("ignore")
    interval = "{median:.3g} ({low:.3g} to {high:.3g})"
    for persistence in (10, 20, 50, 1000):
        found = kept(folder, str(persistence), functools.partial(fitted, persistence))
        print(f"true {persistence}:", interval.format(**found), found["note"], flush=True)
    for with_fragments in (True, False):
        name = "with a dish of fragments" if with_fragments else "without"
        found = kept(folder, name, functools.partial(compared, with_fragments))
        print(f"a fourfold rise, {name}: ×", interval.format(**found), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
