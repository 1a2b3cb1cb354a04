"""The time and memory of `compare --model none`, from the command line (on Linux).

JAXPROT_EXPERIMENTS=EXPERIMENTS python benchmarks/without_a_model.py FOLDER

The plates are written to FOLDER, as a file for each well of 100 random walks of 60 frames. So are
the reports.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.signal

WELLS, CELLS, FRAMES = 384, 100, 60


def write_plate(folder: Path, n_conditions: int) -> Path:
    """Every twelfth condition is faster or slower."""
    rng, n_days = np.random.default_rng(0), WELLS // n_conditions
    days, (cell, frame) = rng.normal(0, 0.15, n_days), np.divmod(np.arange(CELLS * FRAMES), FRAMES)
    for at, day in np.ndindex(n_conditions, n_days):
        effect = 0.6 * (at % 12 == 11) * (-1) ** (at // 12)
        speeds = rng.lognormal(days[day] + effect + rng.normal(0, 0.08), 0.3, (CELLS, 1, 1))
        steps = scipy.signal.lfilter([1], [1, -0.7], rng.normal(size=(CELLS, FRAMES, 2)), axis=1)
        x, y = (rng.uniform(0, 900, (CELLS, 1, 2)) + (speeds * steps).cumsum(1)).reshape(-1, 2).T
        well = folder / (f"compound{at:03}" if at else "DMSO") / f"plate{day + 1}.csv"
        well.parent.mkdir(parents=True, exist_ok=True)
        columns = {"track_id": cell, "t (min)": frame, "x (µm)": x, "y (µm)": y}
        pd.DataFrame(columns).round(2).to_csv(well, index=False)
    return folder


def timed(name: str, *arguments: object) -> None:
    began, quiet = time.perf_counter(), subprocess.DEVNULL
    with subprocess.Popen(["jaxprot", *map(str, arguments)], stdout=quiet, stderr=quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds, failed = time.perf_counter() - began, " FAILED" * bool(status)
    print(f"{name}: {seconds:.1f} s, {usage.ru_maxrss / 1e6:.2f} GB{failed}", flush=True)


def main(folder: Path) -> None:
    real = Path(os.environ["JAXPROT_EXPERIMENTS"], "hl60_galvanotaxis.csv.gz")
    cases = {"hl60": (real, "--cue", 0)}
    cases |= {f"{n}_conditions": (write_plate(folder / f"plate_{n}", n),) for n in (96, 384)}
    timed("starting", "--version")
    for name, given in cases.items():
        timed(name, "compare", *given, "--model", "none", "--out", folder / name)
        timed(f"{name}, asked again", "ask", folder / name, "--level", 0.95)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
