"""How long `jaxprot fit` or `compare` takes with nothing cached, and in which stages (on Linux).

python benchmarks/fit_speed.py fit FILE|CELLSxFRAMES [CHECKOUT ...]
python benchmarks/fit_speed.py compare CONDITIONSxREPLICATES [CHECKOUT ...]

Sizes such as 200x100 stand for the paper's cells. An experiment's dishes have 80 cells of 40
frames, and every third condition is faster. Other checkouts of jaxprot, as `git worktree add` makes
them, are timed in turn on the same tracks.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import jaxprot
from paper_fit import data_set
from simulated_experiments import BETWEEN_DAYS, EFFECTS, filmed


def timed(checkout: Path, command: str, tracks: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = os.pathsep.join([str(checkout), str(checkout / "inference")])
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "jaxprot", command, tracks, "--out", "fit"],
            cwd=folder,
            env=os.environ | {"JAX_COMPILATION_CACHE_DIR": folder, "PYTHONPATH": path},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        marks = [(began, "starting")]
        for line in process.stderr or ():
            if not line.startswith("warning") and not line.endswith("compiling\n"):
                marks.append((time.perf_counter(), line.strip()))
        _, status, usage = os.wait4(process.pid, 0)
        marks.append((time.perf_counter(), ""))
    for (start, title), (end, _) in itertools.pairwise(marks):
        print(f"{end - start:6.1f} s  {title}")
    if status:
        raise SystemExit("The fit failed.")
    seconds, busy = marks[-1][0] - began, usage.ru_utime + usage.ru_stime
    print(f"{seconds:6.1f} s  in all ({busy:.0f} s of CPU, {usage.ru_maxrss / 1e6:.1f} GB)\n")
    return seconds


def write_experiment(folder: Path, n_conditions: int, n_replicates: int) -> None:
    rng = np.random.default_rng(0)
    days = rng.normal(0, BETWEEN_DAYS, (n_replicates, 2))
    for condition, (number, day) in itertools.product(range(n_conditions), enumerate(days)):
        file = folder / (f"drug{condition}" if condition else "control") / f"day{number}.csv"
        file.parent.mkdir(parents=True, exist_ok=True)
        jaxprot.write_tracks(filmed(rng, day + EFFECTS[0] * (condition % 3 == 2)), file)


def main(command: str, what: str, *checkouts: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        if command == "compare":
            write_experiment(tracks := Path(folder, "experiment"), *map(int, what.split("x")))
        elif not (tracks := Path(what).resolve()).exists():
            tracks = Path(folder, "tracks.csv")
            jaxprot.write_tracks(data_set(0, *map(int, what.split("x"))), tracks)
        own = timed(Path(__file__).resolve().parents[1], command, tracks)
        for other in checkouts:
            ratio = own / timed(Path(other).resolve(), command, tracks)
            print(f"{ratio:.2f} of the time of {other}")


if __name__ == "__main__":
    main(*sys.argv[1:])
