"""Closing in on the data: simulate where the last emulator puts the posterior, and learn anew.

A fit has one search. An experiment has one for each dish, and all learn from the same rounds.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from jaxprot_inference._posterior.budget import afford, cheaper, for_each_dish
from jaxprot_inference._posterior.emulator import Examples
from jaxprot_inference._posterior.inclusion import shared
from jaxprot_inference._posterior.learning import learn_emulators
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._summaries.statistics import CHECKED
from jaxprot_inference._threads import in_parallel_with
from jaxprot_inference._tuning import TUNING, Plan


def through(
    rng: np.random.Generator, simulator: Simulator, searches: list[Search], plans: Sequence[Plan]
) -> list[Search]:
    """After these rounds."""
    for number, plan in enumerate(plans, 1):
        size = max(search.size for search in searches)
        own = for_each_dish(plan, len(searches), simulator.effort, size)
        few = len(searches) >= TUNING.dishes_for_scouts and number < len(plans)
        searches = _closer(
            rng, simulator, searches, own, TUNING.n_scouts if few else TUNING.n_particles
        )
    return searches


def _closer(
    rng: np.random.Generator,
    simulator: Simulator,
    searches: list[Search],
    plan: Plan,
    n_particles: int,
) -> list[Search]:
    draws = in_parallel_with(rng, lambda rng, search: search.proposed(rng, plan), searches)
    searches = after_round(rng, simulator, searches, plan, draws)
    latents = np.concatenate([search.latest.latents for search in searches], dtype=float)
    searches = in_parallel_with(
        rng, lambda rng, search: search.aimed(rng, latents, n_particles), searches
    )
    switches = shared(searches[0].switches, [search.particles for search in searches])
    return [
        dataclasses.replace(search, switches=own)
        for search, own in zip(searches, switches, strict=True)
    ]


def after_round(
    rng: np.random.Generator,
    simulator: Simulator,
    searches: list[Search],
    plan: Plan,
    draws: list[np.ndarray],
) -> list[Search]:
    """With the emulators that are learned by simulating at some of each search's draws."""
    model, goals = searches[0].model, np.array([search.goal for search in searches])
    orders = [
        afford(
            plan, model, own[cheaper(rng, model, own, search.design, plan.n_sets)], search.design
        )
        for search, own in zip(searches, draws, strict=True)
    ]
    rounds = simulator.run(model, orders, "simulating and learning")
    parts = [
        Examples(
            search.layout.inputs(last.latents.astype(float)),
            last.summaries.astype(float),
            np.full(len(last.latents), last.n_steps),
            np.full(len(last.latents), dish),
        )
        for dish, (search, last) in enumerate(zip(searches, rounds, strict=True))
    ]
    newest = Examples(*map(np.concatenate, zip(*parts, strict=True)))
    usable = np.isfinite(newest.summaries).all(axis=0) & np.isfinite(goals).all(axis=0)
    if searches[0].checks_only:
        usable &= np.pad(CHECKED, (0, len(usable) - len(CHECKED)))
    earlier = [one for one in searches[0].examples if np.isfinite(one.summaries[:, usable]).all()]
    examples = (*earlier, newest)[-TUNING.rounds_remembered :]
    n_active = max(search.n_active for search in searches)
    emulators = learn_emulators(rng, examples, goals, usable, simulator.effort, n_active)
    return [
        dataclasses.replace(search, examples=examples, last=last, learned=learned)
        for search, last, learned in zip(searches, rounds, emulators, strict=True)
    ]
