"""The point that cells may head for, such as a pipette's tip, in each dish."""

from collections.abc import Mapping, Sequence

import numpy as np

from jaxprot._plumbing import listed, point_from, steadied, tidy
from jaxprot_inference._experiment.dishes import Dish
from jaxprot_inference._summaries.observed import observe

Point = str | Sequence[float]
# One for all the dishes; or by condition, replicate or "condition/replicate".
Towards = Point | Mapping[str, Point]


def with_targets(dishes: list[Dish], towards: Towards) -> list[Dish]:
    """As with a cue, any drift that immobile objects show is taken out."""
    if not isinstance(towards, Mapping):
        return [_aimed(dish, point_from(towards)) for dish in dishes]
    points = {tidy(str(name)): point_from(point) for name, point in towards.items()}
    # The most specific name comes first.
    names = [
        [f"{condition}/{dish.replicate}", dish.replicate, condition]
        for dish in dishes
        for condition in [dish.factors["condition"] if dish.against else dish.condition]
    ]
    known = list(dict.fromkeys(np.transpose(names)[::-1].ravel().tolist()))
    if unknown := [name for name in points if name not in known]:
        raise ValueError(
            f"towards names {listed(unknown)}, which is no condition or dish. Choose from "
            f"{listed(known)}."
        )
    if lacking := [own[0] for own in names if points.keys().isdisjoint(own)]:
        raise ValueError(f"towards gives no point for {listed(lacking)}; give one for every dish.")
    return [
        _aimed(dish, next(points[name] for name in own if name in points))
        for dish, own in zip(dishes, names, strict=True)
    ]


def _aimed(dish: Dish, point: tuple[float, float]) -> Dish:
    tracks, n_markers = steadied(dish.observed.tracks)
    observed = observe(tracks, dish.observed.scales.length)._replace(n_markers=n_markers)
    return dish._replace(observed=observed, towards=point)
