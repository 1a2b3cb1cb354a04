"""How often a comparison's p-value is below 0.05 where nothing differs, by design.

python benchmarks/false_alarms.py [TRIALS]

Each dish's mean log speed is drawn with a part for its day, one for its day and condition, one of
its own and the luck of its cells. The spreads are multiples of the usual 10%.
"""

import sys

import numpy as np

from jaxprot_inference._experiment.pairing import paired_layout, shared_names
from jaxprot_inference._experiment.pooled import Reading, pool, usual_spread

USUAL, LUCK, MULTIPLES = usual_spread("track_speed"), 0.04, (0.5, 1, 2, 3)
# The replicates of the control, and of the condition that is compared with it.
DESIGNS = {
    "2 paired days": ("a b", "a b"),
    "3 paired days": ("a b c", "a b c"),
    "4 paired days": ("a b c d", "a b c d"),
    "8 paired days": ("a b c d e f g h", "a b c d e f g h"),
    "3 and 3 unpaired": ("a b c", "d e f"),
    "3 donors of 3 dishes": 2 * (" ".join(f"donor{n}_{m}" for n in "123" for m in "123"),),
    "one month, and a control in two": (
        "20220214_1 20220214_2 20220216_1 20220216_2 20220426_1 20220426_2 20220427_1 20220427_2",
        "20220425_1 20220426_1 20220426_2 20220428_1 20220428_2",
    ),
}
# In the last design, April's cells are slower by this much in the logarithm.
MONTH = 0.45


def p_values(
    name: str, design: tuple[str, str], spread: float, effect: float, n: int
) -> np.ndarray:
    conditions, names = zip(*((c, r) for c in (0, 1) for r in design[c].split()), strict=True)
    shared = shared_names(names, [{}] * len(names))
    layout, rng = paired_layout([*map(str, conditions)], shared, {}), np.random.default_rng(0)
    days = layout.replicates.argmax(axis=1)
    nested = len(set(zip(conditions, days, strict=True))) < len(names)
    means = effect * np.array(conditions) - MONTH * np.char.startswith(names, "202204")
    found = []
    for _ in range(n):
        day, treatment = rng.normal(0, spread, (2, 2, days.max() + 1))
        own = rng.normal(0, np.hypot(LUCK, spread * nested), len(names))
        values = means + day[0, days] + treatment[conditions, days] + own
        pooled = pool(name, layout, [Reading(one, LUCK**2) for one in values], USUAL)
        found += pooled.laws(layout.changes[1:])[1].p_values().tolist()
    return np.array(found)


def main(n: int = 2000) -> None:
    print("design", *(f"× {one}" for one in MULTIPLES), "finds +30% at × 1", sep=" | ")
    rows = [(title, "track_speed", design) for title, design in DESIGNS.items()]
    for title, name, design in [*rows, ("the model's speed", "speed", DESIGNS["3 paired days"])]:
        cases = [*((times * USUAL, 0.0) for times in MULTIPLES), (USUAL, np.log(1.3))]
        rates = (np.mean(p_values(name, design, *case, n) < 0.05) for case in cases)
        print(title, *(f"{rate:.1%}" for rate in rates), sep=" | ", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
