"""How often is a steady population said to change, and how well is a true change placed?

python benchmarks/changes_in_time.py [sets]

Each set has 100 persistent walkers that differ in speed, in a movie of 60 frames.
"""

import sys

import numpy as np

import jaxprot
from jaxprot.tracks import statistics

CELLS, FRAMES, WHEN = 100, 60, 30
FILMING = ("whole", "short, at random", "fast ones lost sooner", "fast ones enter later", "shaken")
FILMING += ("two movies", "12 cells")


def movie(rng: np.random.Generator, filming: str, factor: float = 1.0) -> jaxprot.Tracks:
    """The cells' speeds are multiplied by `factor` from frame WHEN."""
    n = 12 if filming == "12 cells" else CELLS
    speed, frames = np.exp(rng.normal(0, 0.6, n)), np.arange(FRAMES)
    velocity = rng.normal(size=(FRAMES, n, 2))
    for frame in frames[1:]:
        velocity[frame] = 0.8 * velocity[frame - 1] + 0.6 * velocity[frame]
    steps = velocity * speed[:, None] * np.where(frames > WHEN, factor, 1)[:, None, None]
    positions = np.cumsum(steps, axis=0) + rng.normal(0, 0.1, steps.shape)
    positions += rng.normal(0, 0.5 * (filming == "shaken"), (FRAMES, 1, 2))
    starts, lengths = {
        "short, at random": (rng.integers(-10, FRAMES, n), rng.integers(5, 20, n)),
        "fast ones lost sooner": (0, 4 + rng.exponential(30 / speed**2)),
        "fast ones enter later": (np.minimum(rng.exponential(15 * speed**2), 50), FRAMES),
        "two movies": (np.arange(n) % 2 * (WHEN + 1), WHEN),
    }.get(filming, (0, FRAMES))
    seen = (frames[:, None] >= starts) & (frames[:, None] < starts + lengths)
    return jaxprot.Tracks.from_arrays(np.where(seen[..., None], positions, np.nan).swapaxes(0, 1))


def main(n_sets: str = "200") -> None:
    rng = np.random.default_rng(0)
    print("| filming | steady, yet said to change | slowed threefold: found, placed | by a third |")
    for filming in FILMING:
        row = [filming]
        for factor in (1.0, 1 / 3, 2 / 3):
            changes = [
                statistics.time_course(movie(rng, filming, factor)).change
                for _ in range(int(n_sets))
            ]
            found = [change.low <= WHEN <= change.high for change in changes if change]
            placed = f", {np.mean(found):.0%}" if factor != 1 and found else ""
            row.append(f"{len(found) / len(changes):.1%}{placed}")
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
