"""The time and memory of whole commands: help, the compilation cache, and large sweeps (on Linux).

python benchmarks/commands.py

The largest sweep writes 2.3 GB to the temporary folder.
"""

import os
import subprocess
import sys
import tempfile
import time

SHORT_FILM = "--duration 10 --frame-interval 1 --quiet"
COMMANDS = {
    "help": "--help",
    "simulate, first time": "simulate --out tracks.csv",
    "simulate, again": "simulate --out tracks.csv --alpha 30 --cells 200",
    "means of 10⁶ cells": f"sweep --out a --cells 1000000 --means {SHORT_FILM}",
    "means of 10⁷ cells": f"sweep --out b --cells 10000000 --means {SHORT_FILM}",
    "10⁶ cells to disk": f"sweep --out c --cells 1000000 {SHORT_FILM}",
    "10⁷ cells to disk": f"sweep --out d --cells 10000000 {SHORT_FILM}",
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"XDG_CACHE_HOME": folder}
        for title, arguments in COMMANDS.items():
            command = [sys.executable, "-m", "jaxprot", *arguments.split()]
            began = time.perf_counter()
            process = subprocess.Popen(
                command, cwd=folder, env=variables, stdout=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                raise SystemExit(f"jaxprot {arguments} failed.")
            seconds = time.perf_counter() - began
            print(f"| {title} | {seconds:.2f} s | {usage.ru_maxrss / 1e6:.2f} GB |", flush=True)


if __name__ == "__main__":
    main()
