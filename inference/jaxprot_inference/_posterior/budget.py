"""How many data sets, of how many cells, each round can afford to simulate."""

import math
from typing import NamedTuple

import numpy as np

from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model


class Plan(NamedTuple):
    n_simulations: int
    fewest_simulations: int  # to fall back on before simulating fewer cells
    share_of_cells: float
    steps_wanted: int  # in each simulated set; small data sets use more than that share
    budget: float  # steps of the engine


PLANS = (
    Plan(3000, 3000, 0.03, 500, 0.5e9),
    Plan(2000, 1600, 0.10, 2000, 0.7e9),
    Plan(2000, 1200, 0.35, 7000, 1.0e9),
    Plan(4200, 2600, 1.00, 0, 4.5e9),
)
FEWEST_SIMULATIONS = 600
_FEWEST_STEPS = 300
_MOST_EFFORT = 10_000
# Data with more steps than this get a larger budget, though less than in proportion.
_USUAL_STEPS = 20_000


def check_effort(effort: float) -> None:
    if not 0 < effort < math.inf:
        raise ValueError(f"effort must be a number above 0, such as 0.5 or 2, not {effort}.")
    if effort > _MOST_EFFORT:
        raise ValueError(
            f"effort is {effort:g}, and the most is {_MOST_EFFORT}: a fit takes roughly that many "
            "times its usual minutes. Try 2 or 4."
        )


def scaled(plan: Plan, effort: float) -> Plan:
    """The plan for another effort."""
    most, fewest = (max(FEWEST_SIMULATIONS, round(n * math.sqrt(effort))) for n in plan[:2])
    return plan._replace(n_simulations=most, fewest_simulations=fewest, budget=plan.budget * effort)


def afford(
    plan: Plan, model: Model, latents: np.ndarray, design: Design
) -> tuple[np.ndarray, Design]:
    """As many of the planned simulations and cells as the budget pays for."""
    n_cells = len(design.seen)
    budget = plan.budget * np.clip(math.sqrt(design.n_steps / _USUAL_STEPS), 1, 4)
    total = budget / model.cost(latents, design).mean()
    share = max(plan.share_of_cells, plan.steps_wanted / design.n_steps)
    wanted = min(math.ceil(share * n_cells), int(total / plan.fewest_simulations))
    subset = design.subset(max(2, math.ceil(_FEWEST_STEPS * n_cells / design.n_steps), wanted))
    return latents[: max(plan.fewest_simulations, int(total / len(subset.seen)))], subset
