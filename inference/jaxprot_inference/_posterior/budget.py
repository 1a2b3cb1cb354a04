"""How many data sets, of how many cells, each round can afford to simulate."""

import math
from typing import NamedTuple

import numpy as np

from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model


class Plan(NamedTuple):
    n_sets: int
    n_steps: float  # wanted in each set, if the data have so many
    budget: float  # steps of the engine
    spread: float = 1.0  # the sets' parameters vary this many times as much as one set's posterior
    shares: tuple[float, ...] = (0.5, 0.3, 0.2)  # of the sets: so spread, and ever more widely


# Each ends in a round that a posterior is drawn from.
FEW_PARAMETERS = (
    Plan(1600, 600, 0.09e9),
    Plan(1200, 1500, 0.12e9, 4, (0.2, 0.3, 0.3, 0.2)),
    Plan(1200, 5000, 0.3e9, 4),
    Plan(2400, math.inf, 1.5e9, 4, (0.7, 0.3)),
)
MANY_PARAMETERS = (
    Plan(3000, 700, 0.12e9),
    Plan(2000, 700, 0.08e9, 2),
    Plan(1500, 1500, 0.1e9, 2),
    Plan(1500, 2500, 0.15e9, 2),
    Plan(1200, 5000, 0.25e9, 2),
    Plan(1200, 12_000, 0.45e9, 2, (0.7, 0.3)),
    Plan(1600, 20_000, 0.7e9, 2, (0.8, 0.2)),
)
FEWEST_SETS, _FEWEST_SETS_A_DISH = 500, 40
_FEWEST_STEPS, _FEWEST_CELLS = 300, 6
_FEW = 11
_MOST_EFFORT = 10_000
# Data with more steps than this get a larger last round, though less than in proportion.
_USUAL_STEPS = 20_000


def plans_for(model: Model) -> tuple[Plan, ...]:
    return FEW_PARAMETERS if len(model.free) <= _FEW else MANY_PARAMETERS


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
    more = math.sqrt(effort)
    n_sets = max(min(plan.n_sets, FEWEST_SETS), round(plan.n_sets * min(more, 4)))
    return plan._replace(
        n_sets=n_sets, n_steps=plan.n_steps * max(more, 1), budget=plan.budget * effort
    )


def growth(n_dishes: int) -> float:
    """How many times a single fit's simulations several dishes get between them."""
    return float(np.clip(math.sqrt(n_dishes / 3), 1, 5))


def for_each_dish(plan: Plan, n_dishes: int, effort: float) -> Plan:
    plan, share = scaled(plan, effort), growth(n_dishes) / n_dishes
    n_sets = max(_FEWEST_SETS_A_DISH, math.ceil(plan.n_sets * share))
    return plan._replace(n_sets=n_sets, budget=plan.budget * share)


def cheaper(
    rng: np.random.Generator, model: Model, latents: np.ndarray, design: Design, n: int
) -> np.ndarray:
    """Some of the draws that the prior allows, with fewer of the costly ones.

    An emulator learns the same from any spread of draws, and crowded cells would take all the time.
    """
    return latents[cheaper_rows(rng, model, latents, design, n)]


def cheaper_rows(
    rng: np.random.Generator, model: Model, latents: np.ndarray, design: Design, n: int
) -> np.ndarray:
    allowed = model.allows(latents)
    rows = np.flatnonzero(allowed | ~allowed.any())
    cost = model.cost(latents[rows], design)
    order = np.argsort(rng.exponential(size=len(cost)) * np.maximum(cost, np.median(cost)))
    return rng.permutation(np.resize(rows[order], n))


def afford(
    plan: Plan, model: Model, latents: np.ndarray, design: Design
) -> tuple[np.ndarray, Design]:
    """As many of these draws, and as many cells, as the budget pays for."""
    n_cells, budget = len(design.seen), plan.budget
    if plan.n_steps == math.inf:
        budget *= np.clip(math.sqrt(design.n_steps / _USUAL_STEPS), 1, 4)
    total, steps_in_each = budget / model.cost(latents, design).mean(), design.n_steps / n_cells
    fewest = max(min(len(latents), FEWEST_SETS), len(latents) // 2)
    wanted = min(plan.n_steps / steps_in_each, total / fewest, n_cells)
    subset = design.subset(math.ceil(max(_FEWEST_CELLS, _FEWEST_STEPS / steps_in_each, wanted)))
    return latents[: max(fewest, int(total / len(subset.seen)))], subset
