"""Closing in on the data: simulate where the last emulator puts the posterior, and learn anew.

A fit has one search. An experiment has one for each dish, and all learn from the same rounds.
"""

import dataclasses
from collections.abc import Iterable

import numpy as np

from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.filopodia.family import carried_over
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.budget import Plan, afford, cheaper, for_each_dish
from jaxprot_inference._posterior.emulator import Examples
from jaxprot_inference._posterior.learning import learn_emulators
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._threads import in_parallel

_ROUNDS_REMEMBERED = 4


def through(
    rng: np.random.Generator,
    simulator: Simulator,
    searches: list[Search],
    plans: Iterable[Plan],
    title: str,
) -> list[Search]:
    """After these rounds."""
    for whole in plans:
        plan = for_each_dish(whole, len(searches), simulator.effort)
        draws = [search.proposed(rng, plan, len(searches)) for search in searches]
        searches = after_round(rng, simulator, searches, plan, draws, title)
    return searches


def widened_to(
    rng: np.random.Generator,
    simulator: Simulator,
    searches: list[Search],
    model: Model,
    plan: Plan,
    title: str,
) -> list[Search]:
    """After a first round of a larger model: half around the smaller's answer, half anywhere."""
    plan, smaller = for_each_dish(plan, len(searches), simulator.effort), searches[0].model.free
    added = [name in ADDITIONS and name not in smaller for name in model.free]
    draws = []
    for search in searches:
        near = carried_over(rng, search.proposed(rng, plan, len(searches)), smaller, model.free)
        near -= 1.5 * rng.uniform(size=(len(near), 1)) * added
        draws.append(np.vstack([near, rng.standard_normal(near.shape)]))
    searches = [dataclasses.replace(search, model=model) for search in searches]
    return after_round(rng, simulator, searches, plan, draws, title)


def after_round(
    rng: np.random.Generator,
    simulator: Simulator,
    searches: list[Search],
    plan: Plan,
    draws: list[np.ndarray],
    title: str,
) -> list[Search]:
    """After simulating at some of each search's draws."""
    model, goals = searches[0].model, np.array([search.goal for search in searches])
    orders = [
        afford(plan, model, cheaper(rng, model, own, search.design, plan.n_sets), search.design)
        for search, own in zip(searches, draws, strict=True)
    ]
    rounds = simulator.run(model, orders, title)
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
    earlier = [one for one in searches[0].examples if np.isfinite(one.summaries[:, usable]).all()]
    examples = (*earlier, newest)[-_ROUNDS_REMEMBERED:]
    emulators = learn_emulators(rng, examples, goals, usable, simulator.effort)
    latents = np.concatenate([last.latents for last in rounds], dtype=float)
    searches = [
        dataclasses.replace(search, examples=examples, last=last, learned=learned)
        for search, last, learned in zip(searches, rounds, emulators, strict=True)
    ]
    return in_parallel(lambda search: search.aimed(latents), searches)
