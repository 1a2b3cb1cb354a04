"""Which dishes' tracks last long enough to show what an experiment measures over long times."""

import numpy as np

from jaxprot_inference._checks.derivation import SHARE_OF_A_TRACK, horizon_of
from jaxprot_inference._experiment.dishes import Dish, longest_interval

# These depend on how long the cells were followed.
NEED_LONG_TRACKS = ("persistence_time", "diffusivity", "displacement", "directness")
TOO_SHORT = "not determined: the tracks are too short"


def common_time(dishes: list[Dish]) -> tuple[float, list[bool]]:
    """The time L to measure over, and for each dish whether its tracks are too short for it.

    A longer L shows more, and fewer dishes last that long. Summaries are taken at lags that double,
    so L is the one that shows the most doublings, added up over the dishes that last.
    """
    interval = longest_interval(dishes)
    own = np.array([horizon_of(dish.observed.in_frames_of(interval).design) for dish in dishes])
    # Dishes whose lengths are alike stay together, at the shortest's time.
    alike = own >= SHARE_OF_A_TRACK * own[:, None]
    horizons = np.where(alike, own, np.inf).min(axis=1)
    horizon = horizons[np.argmax(alike.sum(axis=1) * np.log2(horizons))]
    return float(horizon * interval), (own < SHARE_OF_A_TRACK * horizon).tolist()
