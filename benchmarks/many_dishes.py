"""How a comparison's time and memory grow with its dishes (on Linux).

python benchmarks/many_dishes.py REPLICATES

Three conditions have so many replicates each, of simulated cells that differ in speed.
"""

import resource
import sys
import tempfile
import time
import warnings

import jax
import numpy as np

import jaxprot_inference
from simulated_experiments import BETWEEN_DAYS, EFFECTS, filmed


def main(n_replicates: int) -> None:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
    days = rng.normal(0, BETWEEN_DAYS, (n_replicates, 2))
    experiment = {
        name: {str(number): filmed(rng, day + shift) for number, day in enumerate(days)}
        for name, shift in {"control": 0, "same": 0, "faster": EFFECTS[0]}.items()
    }
    began = time.perf_counter()
    comparison = jaxprot_inference.compare(jax.random.key(0), experiment, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        comparison.save(folder)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{3 * n_replicates} dishes: {time.perf_counter() - began:.0f} s, {peak:.1f} GB")
    print(*comparison.summary["verdict"], sep="\n")


if __name__ == "__main__":
    main(int(sys.argv[1]))
