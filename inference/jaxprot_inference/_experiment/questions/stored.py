"""A comparison's dishes, as it stored them."""

import numpy as np

from jaxprot._plumbing import listed
from jaxprot_inference._experiment.hierarchy import Layout
from jaxprot_inference._experiment.pairing import paired_layout, shared_names
from jaxprot_inference._experiment.pooled import measured_reading, usual_spread
from jaxprot_inference._results.records import ComparisonFindings, Sources


def stored_layout(findings: ComparisonFindings) -> Layout:
    conditions, replicates, dishes = zip(*findings.dishes, strict=True)
    shared = shared_names(replicates, [dish.levels or {} for dish in dishes])
    if findings.change_at is not None:
        pairs = zip(conditions, shared, strict=True)
        shared = [f"{(findings.references or {}).get(own, own)}/{name}" for own, name in pairs]
    shared = [dish.paired_by or name for dish, name in zip(dishes, shared, strict=True)]
    return paired_layout(conditions, shared, {})


def stored_readings(sources: Sources | None, name: str) -> tuple[np.ndarray, float]:
    """Each dish's reading of a quantity, and the usual spread between dishes."""
    if name not in (names := stored_quantities(sources)) or sources is None:
        raise ValueError(
            f"This comparison has kept no {listed([name])}. Choose from {', '.join(names)}."
        )
    if sources.readings and sources.usual:
        return sources.readings[name], sources.usual[name]
    readings = [measured_reading(name, dish.measures[name]) for dish in sources.dishes]
    return np.array(readings, float), usual_spread(name)


def stored_quantities(sources: Sources | None) -> list[str]:
    """Before format 7, only the cells' measures were kept."""
    if sources is None:
        raise ValueError(
            "An earlier jaxprot made this comparison, and kept nothing of its dishes. Compare the "
            "tracks again; with model none that takes seconds."
        )
    return list(sources.readings or sources.dishes[0].measures)
