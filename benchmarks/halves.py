"""Whole comparisons of two halves of one simulated data set, which should differ only by chance.

python benchmarks/halves.py [data sets]

The data sets are those of recovery.py, and each half is every second cell.
"""

import sys
import warnings

import jax

import jaxprot_inference
import recovery


def main(n_sets: int = 8) -> None:
    warnings.simplefilter("ignore")
    print("| data set | 90% intervals that show a change | changes beyond chance |")
    for seed in range(n_sets):
        tracks, _ = recovery.problem(seed)
        halves = {"a": tracks.select(slice(0, None, 2)), "b": tracks.select(slice(1, None, 2))}
        found = jaxprot_inference.compare(jax.random.key(seed), halves, progress=False)
        changed = [name for name, change in found.changes["b"].items() if change.changed]
        columns = [", ".join(names) for names in (changed, found.summary["beyond_chance"]["b"])]
        print(f"| {seed} | {' | '.join(columns)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
