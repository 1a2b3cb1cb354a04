"""How many replicates the next experiment needs."""

from collections.abc import Sequence

import pandas as pd

from jaxprot import Tracks
from jaxprot._plumbing import cue_from
from jaxprot_inference._experiment.comparison import Comparison
from jaxprot_inference._experiment.dishes import Conditions, dishes_of
from jaxprot_inference._experiment.measured import measure
from jaxprot_inference._experiment.questions.power import power_table


def power(
    pilot: Comparison | Conditions | Tracks,
    effect: float | str,
    quantity: str = "track_speed",
    *,
    days: Sequence[int] = (2, 3, 4, 5, 6, 8, 10, 15, 20),
    cells: Sequence[int] = (25, 50, 100, 200),
    significance: float = 0.05,
    cue: float | None = None,
) -> pd.DataFrame:
    """The chance of finding an effect, if dishes and cells vary as they do in a pilot.

    The table has a row for each number of days, on each of which both conditions are filmed, and a
    column for each number of cells in a dish. `attrs["notes"]` says what it means.

    Args:
        pilot: a comparison, an experiment as `read_experiment` gives it, or one dish. One condition
            will do.
        effect: a ratio such as 1.3, or a change such as "-20%"; for a quantity that is compared by
            differences, such as `forward_index`, a difference.
        quantity: a measure, or one of a fitted comparison's derived quantities.
        days: the numbers of days to try.
        cells: the numbers of cells to try.
        significance: the p-value that counts as finding it. Divide 0.05 by the number of tests
            for an effect that is to be beyond chance among them.
        cue: its direction in degrees, for the forward index of tracks that were not compared yet.
    """
    if isinstance(pilot, Comparison):
        findings, sources = pilot._findings, pilot._sources
    else:
        asked = cue_from(cue)
        findings, sources, _ = measure(dishes_of(pilot, None, asked, fewest=1), asked, None)
    return power_table(findings, sources, effect, quantity, days, cells, significance)
