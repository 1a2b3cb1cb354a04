"""From a posterior to the arguments of `jaxprot.simulate`."""

from typing import Any

import numpy as np
import scipy.special
import scipy.stats

from jaxprot import ChemicalGradient
from jaxprot_inference._models.filopodia.model import Filopodia, as_additions, as_params
from jaxprot_inference._models.filopodia.parameters import CUE
from jaxprot_inference._models.joint_prior import WithPrior
from jaxprot_inference._models.model import Values
from jaxprot_inference._models.scales import Scales


def typical_draw(model: WithPrior, draws: Values, listed: Values, derived: Values) -> int:
    """The one that is nearest the medians, among those whose additions are most like the listed.

    Parameters make up for one another, so their medians together may not fit the tracks at all.
    """

    def distance(samples: Values) -> Any:
        ranks = scipy.stats.rankdata(list(samples.values()), axis=1)
        return np.mean(scipy.special.ndtri(ranks / (ranks.shape[1] + 1)) ** 2, axis=0)

    odd = sum((draws[name] > 0) != (name in listed) for name in model.optional)
    distances = distance(listed) + distance(derived or listed)
    return int(np.lexsort([distances, odd + np.zeros(len(distances))])[0])


def arguments(
    model: WithPrior, scales: Scales, latents: np.ndarray, cue: float | None, one: bool = False
) -> dict[str, Any]:
    """A cell for each row of latents; or with `one`, plain numbers for any number of cells."""
    inner = model.values(latents)
    values = scales.to_user(model.parameters, {name: inner[name] for name in model.parameters})
    own = [name for name, each in model.parameters.items() if each.users]
    if not isinstance(model, Filopodia):
        return {"params": {name: values[name] for name in own}}
    laws = model.laws and model.laws.code
    values["burn_in"] = scales.time * model.burn_in_for_all(latents)
    values = {name: each.item() if one else each for name, each in values.items()}
    kappa = values[CUE.name] if one else values[CUE.name][:, None]
    gradient = ChemicalGradient(angle=(cue or 0.0) + np.pi * (kappa < 0), kappa=abs(kappa))
    return {
        "params": as_params(values, own),
        "additions": as_additions(values | {"steering_angle": cue or 0.0}),
        "burn_in": values["burn_in"],
        "laws": laws,
        "chemical_gradient": gradient if np.any(kappa) else None,
    }
