"""The instructions that jaxprot and the vector C yardstick run for each event (on Linux).

python benchmarks/instructions.py

It needs valgrind, which has no AVX-512, so both are compiled for AVX2. Unlike a time, the count
does not depend on what else the machine is doing.
"""

import ctypes
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import c_thinning
import simulators

SWITCH = """
#include <valgrind/callgrind.h>
void start(void) { CALLGRIND_START_INSTRUMENTATION; CALLGRIND_ZERO_STATS; }
void stop(const char *title) { CALLGRIND_DUMP_STATS_AT(title); CALLGRIND_STOP_INSTRUMENTATION; }
"""


def counted(switch_file: str) -> None:
    """Under valgrind. Each count is filed under its title and its number of events."""
    switch, loads = ctypes.CDLL(switch_file), simulators.workloads()
    c_thinning.FLAGS += ("-mno-avx512f",)
    for name in ("jaxprot", "vector C"):
        for title, every in (("the paper's grid", 20), ("crowded cells", 1)):
            simulate = simulators.simulator(name)
            cases = [(c.params[::every], c.burn_in[::every], c.times) for c in loads[title]]
            simulate(0, *loads[title][0].thinned().brief()[:3])
            switch.start()
            n_events = sum(simulate(0, *case)[3].sum() for case in cases)
            switch.stop(f"{title}, {name}: {n_events}".encode())


def main() -> None:
    simulators.pin_to_one_core()
    with tempfile.TemporaryDirectory() as folder:
        build = [os.environ.get("CC", "cc"), "-shared", "-fPIC", "-x", "c", "-", "-o", "switch.so"]
        subprocess.run(build, input=SWITCH, text=True, cwd=folder, check=True)
        valgrind = ["valgrind", "--quiet", "--tool=callgrind", "--instr-atstart=no"]
        command = [sys.executable, Path(__file__).resolve(), f"{folder}/switch.so"]
        subprocess.run(valgrind + command, cwd=folder, check=True)
        for file in sorted(Path(folder).glob("callgrind.out.*.*")):
            text = file.read_text(errors="replace")
            title, n_events = text.split("Client Request: ")[1].splitlines()[0].split(": ")
            n_instructions = int(text.split("summary: ")[1].split()[0])
            print(f"{title:30} {n_instructions / int(n_events):4.0f} instructions an event")


if __name__ == "__main__":
    counted(sys.argv[1]) if sys.argv[1:] else main()
