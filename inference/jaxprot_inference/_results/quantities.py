"""Everything that a comparison can report on."""

from collections import ChainMap
from collections.abc import Mapping

import numpy as np

from jaxprot_inference._checks.derived import DERIVED
from jaxprot_inference._checks.estimates import Estimate
from jaxprot_inference._filopodia.alone import OF_FILOPODIA
from jaxprot_inference._models.filopodia.parameters import PARAMETERS
from jaxprot_inference._models.own import Own
from jaxprot_inference._models.parameter import Parameter
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results.cue import interval_around
from jaxprot_inference._summaries.measures import MEASURES, Cells, mean_and_error

QUANTITIES = ChainMap(PARAMETERS, DERIVED, MEASURES, OF_FILOPODIA)
# Of the model's quantities, with the weight that each has in sharing out the level of the tests.
MAIN_QUESTIONS = {
    "speed": 3,
    "cue_strength": 3,
    "persistence_time": 1,
    "diffusivity": 1,
    "directness": 1,
}


def quantities_with(own: Own | None) -> Mapping[str, Parameter]:
    return ChainMap(own.declared if own else {}, QUANTITIES)


def may_be_logged(name: str, own: Own | None) -> bool:
    """Whether an axis may be logarithmic, if the values are positive and far apart."""
    quantity = quantities_with(own).get(name)
    return quantity is not None and quantity.compared_by_ratio


def measured_estimates(cells: Cells, scales: Scales) -> dict[str, Estimate]:
    """A dish's means over its cells."""
    found = {}
    for name, values in cells.measures.items():
        known = bool(np.isfinite(values).sum() > 1)
        note = "measured" if known else "not determined: too few tracks show it"
        interval = interval_around(*mean_and_error(values))
        found[name] = Estimate(*interval, scales.unit(MEASURES[name]), known, note)
    return found
