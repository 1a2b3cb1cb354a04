"""The instructions that jaxprot and the vector C yardstick run for each event (on Linux).

python benchmarks/instructions.py

It needs valgrind, which has no AVX-512, so both are compiled for AVX2. Unlike a time, the count
does not depend on what else the machine is doing. It takes about five minutes.
"""

import ctypes
import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import c_thinning
import simulators

SWITCH = """
#include <valgrind/callgrind.h>
void start(void) { CALLGRIND_START_INSTRUMENTATION; }
void file_as(const char *title) { CALLGRIND_DUMP_STATS_AT(title); }
"""


def counted(switch_file: str) -> None:
    """Under valgrind. Each count is filed under its title and its number of events."""
    switch = ctypes.CDLL(switch_file)
    loads = {"the paper's grid": simulators.papers_grid(4000)}
    loads["crowded cells"] = simulators.crowded_cells()
    c_thinning.FLAGS += ("-mno-avx512f",)
    simulate = {name: simulators.simulator(name) for name in ("jaxprot", "vector C")}
    for name, cases in itertools.product(simulate, loads.values()):
        simulate[name](0, *cases[0].brief()[:3])
    switch.start()
    for title, name in itertools.product(loads, simulate):
        n_events = sum(simulate[name](0, *case[:3])[3].sum() for case in loads[title])
        switch.file_as(f"{title}, {name}: {n_events}".encode())


def main() -> None:
    simulators.pin_to_one_core()
    with tempfile.TemporaryDirectory() as folder:
        build = [os.environ.get("CC", "cc"), "-shared", "-fPIC", "-x", "c", "-", "-o", "switch.so"]
        subprocess.run(build, input=SWITCH, text=True, cwd=folder, check=True)
        valgrind = ["valgrind", "--quiet", "--tool=callgrind", "--instr-atstart=no"]
        # Valgrind runs one thread at a time, and would otherwise let one that spins keep its turn.
        valgrind.append("--fair-sched=yes")
        command = [sys.executable, Path(__file__).resolve(), f"{folder}/switch.so"]
        subprocess.run(valgrind + command, cwd=folder, check=True)
        for file in sorted(Path(folder).glob("callgrind.out.*.*")):
            text = file.read_text(errors="replace")
            title, n_events = text.split("Client Request: ")[1].splitlines()[0].split(": ")
            n_instructions = int(text.split("totals: ")[1].split()[0])
            print(f"{title:30} {n_instructions / int(n_events):4.0f} instructions an event")


if __name__ == "__main__":
    counted(sys.argv[1]) if sys.argv[1:] else main()
