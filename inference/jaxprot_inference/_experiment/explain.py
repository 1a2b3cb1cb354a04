"""What a ruler cannot tell of an experiment: its kinds of cell, and each condition's causes."""

from typing import NamedTuple

import numpy as np

from jaxprot._plumbing import stage
from jaxprot_inference._experiment.causes.compare_causes import Causes, causes_of
from jaxprot_inference._experiment.dishes import Dish, conditions_of, layout_in
from jaxprot_inference._experiment.fitted import FittedExperiment
from jaxprot_inference._experiment.readings import ReadDish
from jaxprot_inference._fit.dishes import source_of
from jaxprot_inference._kinds.kinds import Kinds, kinds_in
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._results.cause_records import Explained
from jaxprot_inference._threads import LARGE_AT_ONCE, fit_settings, in_parallel_with


class Explanations(NamedTuple):
    """By condition; a reference has no causes, and nor has a `PathModel`."""

    kinds: dict[str, Kinds]
    causes: dict[str, Causes]
    explained: dict[str, Explained]


def explain(fitted: FittedExperiment, dishes: list[Dish], read: list[ReadDish]) -> Explanations:
    names, layout, rng = conditions_of(dishes), layout_in(dishes), fitted.main.rng.spawn(1)[0]
    sources: dict[str, list] = {name: [] for name in names}
    for dish, fit, own, says in zip(dishes, fitted.fits, fitted.dishes, read, strict=True):
        sources[dish.condition].append(source_of(fit, own, says.estimates["speed"]))
    with (
        fit_settings(),
        stage("kinds of cell, and causes", fitted.main.options.progress) as advance,
    ):
        kinds = in_parallel_with(rng, kinds_in, list(sources.values()))
        treated = [at for at in range(len(names)) if layout.baselines[at] != at]
        treated *= isinstance(fitted.main.model, Filopodia)

        def weighed(rng: np.random.Generator, place: int) -> tuple[Causes, Explained]:
            found = causes_of(rng, fitted, layout, names, place, dishes[0].against is not None)
            advance(1 / len(treated))
            return found

        both = dict(
            zip(treated, in_parallel_with(rng, weighed, treated, LARGE_AT_ONCE), strict=True)
        )
    return Explanations(
        dict(zip(names, kinds, strict=True)),
        {names[at]: causes for at, (causes, _) in both.items()},
        {names[at]: explained for at, (_, explained) in both.items()},
    )
