"""One round's training."""

import numpy as np

from jaxprot_inference._checks.calibration import ranks
from jaxprot_inference._checks.widening import allow_for_misfit, with_model_error
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.likelihood import learn_likelihood, temperature
from jaxprot_inference._posterior.neural_posterior import learn_posterior
from jaxprot_inference._posterior.rounds import Simulations
from jaxprot_inference._posterior.trained import Trained


def train(
    rng: np.random.Generator, model: Model, simulations: Simulations, observed: np.ndarray
) -> Trained:
    """Learn the likelihood, and then a posterior as wide as the observed summaries call for."""
    latents, summaries = simulations.latents, simulations.summaries
    training, held_out = simulations.training, simulations.held_out

    likelihood = learn_likelihood(rng, simulations.region, latents[training], summaries[training])
    allowance = allow_for_misfit(likelihood, simulations, observed)
    widened = with_model_error(likelihood, simulations, allowance.discrepancy)
    network = learn_posterior(rng, latents[training], lambda rng: widened(rng, training))

    truths = latents[held_out]
    return Trained(
        n_rounds=simulations.n_rounds,
        n_simulations=simulations.n_simulations,
        n_overflowed=simulations.n_overflowed,
        design=simulations.design,
        usable=simulations.usable,
        extremes=simulations.extremes,
        likelihood=likelihood,
        temperature=temperature(likelihood, summaries[held_out], truths, allowance.best_fits),
        null=allowance.null,
        discrepancy=allowance.discrepancy,
        network=network,
        ranks=ranks(rng, model, truths, network(widened(rng, held_out))),
    )
