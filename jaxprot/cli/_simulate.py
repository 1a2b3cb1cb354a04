"""`jaxprot simulate`."""

import math
from pathlib import Path

from jaxprot._resources import usable_memory
from jaxprot.cli._common import key_from, show
from jaxprot.cli._model import NO_ADDITIONS, PAPER, AdditionFlags, ModelOptions

# A run, its tracks and the table that is written are all held in memory.
_BYTES_PER_POINT = 120
_MOST_POINTS = 200_000_000


def simulate(
    *,
    out: Path,
    noise: float = 0.0,
    model: ModelOptions = PAPER,
    added: AdditionFlags = NO_ADDITIONS,
) -> None:
    """Simulate cells and write their tracks.

    Args:
        out: The file to write: .csv, .parquet, .xml, or .trackmate.xml for Fiji.
        noise: The standard deviation of a localisation error to add to each coordinate.
    """
    import numpy as np

    import jaxprot
    from jaxprot._compiling import on_compilation, say_simulator
    from jaxprot._files import check_target
    from jaxprot.tracks._writing.write import check_extension

    if not 0 <= noise < math.inf:
        raise ValueError(f"--noise must be finite and at least 0, not {noise}.")
    most = int(min(_MOST_POINTS, usable_memory() / _BYTES_PER_POINT))
    if model.cells * model.n_frames() > most:
        raise ValueError(
            f"That is more than {most:,} points, the most for one file. `jaxprot sweep` takes the "
            "same flags, and streams any number of cells to a folder."
        )
    params, times = model.params(), model.times()
    additions = added.additions()
    check_extension(out)
    check_target(out)

    with on_compilation(say_simulator):
        run = jaxprot.simulate(
            key_from(model.seed),
            params,
            times,
            model.cells,
            burn_in=model.burn_in,
            additions=additions,
        )
    positions = np.asarray(run.positions)
    if noise:
        positions = np.random.default_rng(model.seed).normal(positions, noise)
    jaxprot.write_tracks(jaxprot.Tracks.from_arrays(positions, times), out)
    show(f"Wrote {model.cells:,} tracks of {times.size:,} frames to {out}.")
