"""How many data sets, of how many cells, each round can afford to simulate."""

import math

import numpy as np

from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model
from jaxprot_inference._tuning import TUNING, Plan

_FEWEST_SETS_A_DISH = 40
_FEWEST_STEPS, _FEWEST_CELLS = 300, 6
_MOST_EFFORT = 10_000
# Data with more steps than this get a larger last round, though less than in proportion.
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
    more = math.sqrt(effort)
    n_sets = max(min(plan.n_sets, TUNING.fewest_sets), round(plan.n_sets * min(more, 4)))
    return plan._replace(
        n_sets=n_sets, n_steps=plan.n_steps * max(more, 1), budget=plan.budget * effort
    )


def growth(n_dishes: int) -> float:
    """How many times a single fit's simulations several dishes get between them."""
    return min(n_dishes ** (1 / 3), 5)


def for_each_dish(plan: Plan, n_dishes: int, effort: float, size: float) -> Plan:
    """`size` is the share of the plan's sets that the model needs."""
    plan, share = scaled(plan, effort), growth(n_dishes) / n_dishes
    n_sets = max(size * plan.n_sets, min(plan.n_sets, TUNING.fewest_sets)) * share
    n_sets = max(_FEWEST_SETS_A_DISH, math.ceil(n_sets))
    return plan._replace(n_sets=n_sets, budget=plan.budget * share)


def cheaper(
    rng: np.random.Generator, model: Model, latents: np.ndarray, design: Design, n: int
) -> np.ndarray:
    """The rows of some of the draws that the prior allows, with fewer of the costly ones.

    Crowded cells would take all the time. A budget teaches most if each draw's chance falls with
    the square root of its cost, as in stratified sampling.
    """
    allowed = model.allows(latents)
    rows = np.flatnonzero(allowed | ~allowed.any())
    cost = model.cost(latents[rows], design)
    order = np.argsort(rng.exponential(size=len(cost)) * np.maximum(cost, np.median(cost)) ** 0.5)
    return rng.permutation(np.resize(rows[order], n))


def afford(
    plan: Plan, model: Model, latents: np.ndarray, design: Design
) -> tuple[np.ndarray, Design]:
    """As many of these draws, and as many cells, as the budget pays for."""
    n_cells, budget = len(design.seen), plan.budget
    if plan.n_steps == math.inf:
        budget *= np.clip(math.sqrt(design.n_steps / _USUAL_STEPS), 1, 4)
    total, steps_in_each = (
        budget * len(latents) / model.total_cost(latents, design),
        design.n_steps / n_cells,
    )
    fewest = max(min(len(latents), TUNING.fewest_sets), len(latents) // 2)
    wanted = min(plan.n_steps / steps_in_each, total / fewest, n_cells)
    subset = design.subset(math.ceil(max(_FEWEST_CELLS, _FEWEST_STEPS / steps_in_each, wanted)))
    # A few long tracks may hold far more steps than an early round needs.
    if (short := subset.shortened(plan.n_steps)) is not subset:
        total *= model.cost(latents, subset).sum() / model.cost(latents, short).sum()
    return latents[: max(fewest, int(total / len(short.seen)))], short
