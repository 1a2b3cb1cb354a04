"""The parts of the machinery that a treatment may change, and how each moves the parameters."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from jaxprot_inference._models.model import Model, Values


class Way(NamedTuple):
    """One way in which a cause can act. Its size is a difference, or the logarithm of a ratio.

    Attributes:
        quantity: what that size is of.
        moves: each parameter's multiple of the size. The first must be free, and the rest move
            with it if they are.
        usual: the prior's median for the size, up or down.
        needs: an addition without which it means nothing.
    """

    quantity: str
    moves: Mapping[str, float]
    usual: float = 0.7
    by_ratio: bool = True
    needs: str = ""

    @property
    def kind(self) -> str:
        return "ratio" if self.by_ratio else "difference"

    def is_open(self, free: Collection[str]) -> bool:
        return next(iter(self.moves)) in free

    def applied(self, values: Values, sizes: np.ndarray, free: Collection[str]) -> Values:
        return values | {
            name: values[name] * np.exp(k * sizes) if self.by_ratio else values[name] + k * sizes
            for name, k in self.moves.items()
            if name in free
        }


Ways = Mapping[str, tuple[Way, ...]]


def _by_difference(name: str, usual: float) -> Way:
    return Way(name, {name: 1}, usual, by_ratio=False)


# α is a friction too: it turns a velocity into the sharpness of reproduction.
_SCALE = {"friction": 1, "alpha": 1}
_RATES = {"death_rate": 1, "creation_rate": 1, "reproduction_rate": 1}
# How far the tracked point strays may follow the size of the cell's moves, or may not.
_STRAYING = {"noise": -1, "wobble": -1, "jump": -1, "click_distance": -1}

CAUSES = {
    "friction": (Way("friction", _SCALE), Way("friction", _SCALE | _STRAYING)),
    "tempo": (
        Way("all rates", _RATES | {"polarity_time": -1, "swing_time": -1}),
        Way("all rates", _RATES),
    ),
    "creation": (Way("creation_rate", {"creation_rate": 1}),),
    "lifetime": (Way("lifetime", {"death_rate": -1}),),
    "feedback": (Way("alpha", {"alpha": 1}, usual=1.2),),
    "mutation": (_by_difference("mu", 0.25),),
    "front": (
        _by_difference("polarity", 0.2),
        Way("polarity_time", {"polarity_time": 1}, needs="polarity"),
    ),
    "spread": (_by_difference("speed_variation", 0.25), _by_difference("rate_variation", 0.25)),
    "cue": (_by_difference("steering", 0.2), _by_difference("cue_kappa", 4.0)),
}
# These are no effect on the cells, and may come with any cause or with none.
OF_THE_MOVIES = (
    Way("noise", {"noise": 1}),
    _by_difference("wobble", 0.2),
    _by_difference("debris", 0.1),
    _by_difference("wrong_links", 0.02),
)
# How dishes that were treated alike usually differ. Here `usual` is a standard deviation, from
# public experiments on leukocytes, stem cells and HL-60 cells.
BETWEEN_DISHES = (
    *(
        CAUSES[name][0]._replace(usual=0.08)
        for name in ("friction", "tempo", "creation", "lifetime")
    ),
    *(Way(name, {name: 1}, 0.15) for name in ("alpha", "polarity_time", "noise")),
    *(
        _by_difference(name, 0.05)
        for name in ("mu", "polarity", "speed_variation", "steering", "recoil", "anisotropy")
    ),
    *(
        _by_difference(name, 0.1)
        for name in ("rate_variation", "speed_swing", "wobble", "fast_loss", "click_distance")
    ),
    _by_difference("debris", 0.01),
    _by_difference("wrong_links", 0.002),
)


def causes_for(model: Model) -> Ways:
    """Each of the user's own parameters is one more."""
    return CAUSES | {
        f"own {name}" if name in ("none", *CAUSES) else name: (_own_way(model, name, 1.0),)
        for name in model.own
    }


def between_dishes(model: Model) -> tuple[Way, ...]:
    return (*BETWEEN_DISHES, *(_own_way(model, name, 0.2) for name in model.own))


def _own_way(model: Model, name: str, share: float) -> Way:
    """With this share of a treatment's usual size, which is as for the paper's parameters."""
    parameter = model.parameters[name]
    if parameter.compared_by_ratio:
        return Way(name, {name: 1}, share * 0.7)
    return _by_difference(name, share * 0.25 * parameter.width)
