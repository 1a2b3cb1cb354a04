"""The differences that a reader can see, beside what each cause predicts for them."""

import numpy as np

from jaxprot_inference._experiment.causes.seen import Dishes
from jaxprot_inference._results.cause_records import Curve
from jaxprot_inference._summaries.statistics import FAMILY
from jaxprot_inference._summaries.terms import CORRELATION_LAGS, LAGS

_BY_LAG = {
    "msd": LAGS,
    "direction_correlation": CORRELATION_LAGS,
    "speed_correlation": CORRELATION_LAGS,
}


def curves_of(
    dishes: Dishes, predicted: dict[str, np.ndarray], interval: float
) -> dict[str, Curve]:
    """The MSD's difference is of its logarithm."""
    groups = {
        name: (np.flatnonzero(np.equal(FAMILY, name)), interval * np.array(lags))
        for name, lags in _BY_LAG.items()
    }
    # The spread of cells' speeds, that of their persistence, and their heading along a cue.
    between, cue = (np.flatnonzero(np.equal(FAMILY, n)) for n in ("between_cells", "along_cue"))
    groups["cells"] = np.append(between[:2], cue[0]), np.arange(3.0)
    found = {}
    for name, (summaries, places) in groups.items():
        shown = dishes.used[summaries]
        if (summaries := summaries[shown]).size:
            seen = dishes.difference_in(np.eye(len(dishes.used))[dishes.used][:, summaries])
            each = {cause: change[summaries].tolist() for cause, change in predicted.items()}
            found[name] = Curve(
                places[shown].tolist(), seen.value.tolist(), seen.scale.tolist(), each
            )
    return found
