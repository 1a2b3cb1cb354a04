"""Measured filopodia as two more things that a cause must explain: their lifetime and number."""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._fit.dishes import FittedDish

# They take the last places among the summaries, which no tracks use. Both are logarithms.
PLACES = {"lifetime": -2, "count": -1}


class Shown(NamedTuple):
    value: float
    variance: float


def shown_by(dish: FittedDish) -> dict[str, Shown]:
    """Nothing, unless it has filopodia that agree with its tracks."""
    if dish.filopodia is None or not dish.is_joint:
        return {}
    alone, found = dish.filopodia.alone, {}
    if alone.lifetimes:
        logs = np.log(alone.drawn.derived["lifetime"])
        found["lifetime"] = Shown(float(np.median(logs)), float(logs.var()))
    if (search := alone.search).learned:
        variance = search.learned.errors[search.number] ** 2 * (1 + search.discrepancy**2)
        found["count"] = Shown(search.goal[search.number], variance)
    return found


def expected_of(dish: FittedDish, name: str, latents: np.ndarray) -> np.ndarray:
    """For each draw, measured as this dish's were."""
    assert dish.filopodia is not None
    search = dish.filopodia.alone.search
    if name == "lifetime":
        return -np.log(search.model.values(latents)["death_rate"])
    assert search.learned is not None
    return search.learned.predict(search.layout.inputs(latents))[:, search.number]
