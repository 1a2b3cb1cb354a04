"""`jaxprot simulate`."""

import math
from pathlib import Path

from jaxprot.cli._common import key_from, show

# The engine numbers frames with 32-bit integers, and a run is held in memory whole.
_MOST_POINTS = 200_000_000


def simulate(
    *,
    out: Path,
    cells: int = 100,
    duration: float = 100.0,
    frame_interval: float = 0.5,
    burn_in: float = 0.0,
    noise: float = 0.0,
    seed: int = 0,
    alpha: float = 10.0,
    mu: float = 0.2,
    creation_rate: float = 1.0,
    death_rate: float = 1.0,
    reproduction_rate: float = 0.95,
    mutation_kappa: float = 10.0,
    friction: float = 90.0,
    kappa_max: float = 8.0,
    carrying_capacity: float = math.inf,
) -> None:
    """Simulate cells and write their tracks.

    Args:
        out: The file to write: .csv, .parquet or .xml.
        cells: The number of cells.
        duration: The time of the last frame; the first is at 0.
        frame_interval: The time between frames.
        burn_in: Time for filopodia to build up before the first frame. Without it cells start with
            none, whereas a fit assumes that they are in their stationary state.
        noise: The standard deviation of a localisation error to add to each coordinate.
        seed: The random seed.
        alpha: The strength of polarisation (time/length).
        mu: The probability that an offspring's angle differs from its parent's.
        creation_rate: Filopodia made at a uniform angle, per unit time.
        death_rate: The rate at which each filopodium disappears.
        reproduction_rate: The rate r* at which each reproduces, before weighting by direction.
        mutation_kappa: The concentration of a mutant's angle about its parent's.
        friction: One filopodium pulls the cell at speed 1/friction.
        kappa_max: The greatest concentration of reproduction about the direction of motion.
        carrying_capacity: The number of filopodia at which births stop.
    """
    options = dict(locals())
    import numpy as np

    import jaxprot
    from jaxprot._files import check_target
    from jaxprot._params import FIELDS
    from jaxprot.tracks._write import check_extension

    for name in ("cells", "duration", "frame_interval"):
        if not 0 < options[name] < math.inf:
            raise ValueError(f"--{name.replace('_', '-')} must be above 0, not {options[name]}.")
    if not 0 <= noise < math.inf:
        raise ValueError(f"--noise must be finite and at least 0, not {noise}.")
    n_steps = duration / frame_interval * (1 + 1e-12)
    if n_steps < 1:
        raise ValueError("--frame-interval is longer than --duration; shorten it.")
    if cells * (n_steps + 1) > _MOST_POINTS:
        raise ValueError(
            f"That is more than {_MOST_POINTS:,} points. Lower --cells or --duration, raise "
            "--frame-interval, or make several files with different seeds."
        )
    params = jaxprot.Params(**{name: options[name] for name in FIELDS})
    check_extension(out)
    check_target(out)

    # Rounded, so that the third frame of 0.1 is written as 0.3.
    digits = 13 - math.ceil(math.log10(duration))
    times = np.round(frame_interval * np.arange(int(n_steps) + 1), digits)
    run = jaxprot.simulate(key_from(seed), params, times, cells, burn_in=burn_in)
    positions = np.asarray(run.positions)
    if noise:
        positions = np.random.default_rng(seed).normal(positions, noise)
    jaxprot.write_tracks(jaxprot.Tracks.from_arrays(positions, times), out)
    show(f"Wrote {cells:,} tracks of {times.size:,} frames to {out}.")
