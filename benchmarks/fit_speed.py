"""How long `jaxprot fit` takes with nothing cached, and in which stages (on Linux).

python benchmarks/fit_speed.py CELLS|FILE [CHECKOUT ...]

A number stands for so many of the paper's cells, of 100 frames. Other checkouts of jaxprot, as
`git worktree add` makes them, are timed in turn on the same tracks.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jaxprot
from paper_fit import data_set


def timed(checkout: Path, tracks: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = os.pathsep.join([str(checkout), str(checkout / "inference")])
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "jaxprot", "fit", tracks, "--out", "fit"],
            cwd=folder,
            env=os.environ | {"XDG_CACHE_HOME": folder, "PYTHONPATH": path},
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


def main(what: str, *checkouts: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        tracks = Path(folder, "tracks.csv") if what.isdigit() else Path(what).resolve()
        if what.isdigit():
            jaxprot.write_tracks(data_set(0, int(what), 100), tracks)
        own = timed(Path(__file__).resolve().parents[1], tracks)
        for other in checkouts:
            print(f"{own / timed(Path(other).resolve(), tracks):.2f} of the time of {other}")


if __name__ == "__main__":
    main(*sys.argv[1:])
