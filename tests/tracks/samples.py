"""Small inputs shared by the tests of tracks."""

import numpy as np
from hypothesis import HealthCheck, settings

from jaxprot import Tracks

QUICK = settings(
    max_examples=60,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

# Two tracks, the second with a gap.
ROWS = [
    ("1", 0, 10.5, 20.25),
    ("1", 1, 11.5, 21.75),
    ("1", 2, 13.25, 22.5),
    ("2", 0, 50.5, 60.5),
    ("2", 1, 51.25, 59.5),
    ("2", 3, 53.5, 58.75),
]


def table(header, row="{id},{t},{x},{y}", rows=ROWS):
    lines = [row.format(n=n, id=i, t=t, x=x, y=y) for n, (i, t, x, y) in enumerate(rows, 1)]
    return "\n".join([header, *lines] if header else lines) + "\n"


PLAIN = table("track,t,x,y")


def rows_of(tracks):
    return list(tracks.to_dataframe().itertuples(index=False, name=None))


def told(tracks):
    return " ".join(tracks.notes)


def persistent_walks(seed, cells=100, frames=60, persistence=4.0, noise=0.0):
    """Positions of walkers whose velocity is an Ornstein-Uhlenbeck process with E|v|² = 2."""
    rng, substeps = np.random.default_rng(seed), 10
    keep = np.exp(-1 / substeps / persistence)
    velocity, place = rng.normal(size=(cells, 2)), rng.uniform(0, 1000, (cells, 2))
    positions = np.empty((cells, frames, 2))
    for frame in range(frames):
        positions[:, frame] = place
        for _ in range(substeps):
            place = place + velocity / substeps
            velocity = keep * velocity + np.sqrt(1 - keep**2) * rng.normal(size=(cells, 2))
    return positions + noise * rng.normal(size=positions.shape)


def walkers(seed=0, **settings):
    return Tracks.from_arrays(persistent_walks(seed, **settings), space_unit="µm", time_unit="min")
