"""pyABC and sbi at their defaults, on the Numba simulator with jaxprot's prior and summaries."""

import contextlib
import datetime
import io
import logging
import tempfile
import time

import numpy as np
import pyabc
import scipy.special
import torch
from sbi.inference import NPE
from sbi.utils import BoxUniform

import jaxprot
import numba_direct
from jaxprot._fields import FIELDS
from jaxprot_inference._checks.estimates import samples
from jaxprot_inference._models.camera import record
from jaxprot_inference._models.cells import draw_cells
from jaxprot_inference._models.filopodia.model import filopodial_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._summaries.observed import observe
from jaxprot_inference._summaries.statistics import INFORMATIVE
from jaxprot_inference._summaries.summarise import summarise, summarise_observed

Answer = tuple[dict[str, np.ndarray], int]
logging.getLogger("ABC").setLevel(logging.ERROR)


class Problem:
    """Parameters are given as quantiles of the prior, so that each peer's prior is a unit box."""

    def __init__(self, seed: int, tracks: jaxprot.Tracks) -> None:
        self.rng, self.observed = np.random.default_rng(seed), observe(tracks)
        self.model = filopodial_model(self.observed.scales, choices())
        self._used = INFORMATIVE & np.isfinite(summarise_observed(self.observed).values[0])
        self.summaries = self._summarise(self.observed.positions[None])
        self.n_simulations = -1
        self.simulate(np.full(len(self.model.free), 0.5))  # compiled before the clock starts

    def _summarise(self, positions: np.ndarray) -> np.ndarray:
        return summarise(positions, self.observed.design.seen)[0, self._used]

    def simulate(self, quantiles: np.ndarray) -> np.ndarray:
        """Summaries, or NaN outside the prior or on overflow."""
        latent, design = scipy.special.ndtri(quantiles)[None], self.observed.design
        if not self.model.allows(latent)[0]:
            return np.full_like(self.summaries, np.nan)
        values = self.model.values(latent)
        (n_cells, n_frames), seed = design.seen.shape, int(self.rng.integers(10_000))
        params = np.tile([min(values[name][0], 1e30) for name in FIELDS], (n_cells, 1))
        burn_in = np.repeat(self.model.burn_in(latent), n_cells)
        paths, _, _, events = numba_direct.simulate(
            seed, params, burn_in, np.arange(n_frames * 1.0)
        )
        self.n_simulations += 1
        if events.min() < 0:
            return np.full_like(self.summaries, np.nan)
        paths = (paths - paths[:, :1])[None]
        return self._summarise(
            record(self.rng, paths, values, draw_cells(self.rng, values, design), design)
        )

    def answer(self, quantiles: np.ndarray) -> Answer:
        latents = scipy.special.ndtri(quantiles)
        return samples(self.model, self.observed.scales, latents), self.n_simulations


def with_pyabc(seed: int, tracks: jaxprot.Tracks, seconds: float) -> Answer:
    """ABC-SMC. It finishes the generation that is under way when its time is up."""
    problem = Problem(seed, tracks)
    names = problem.model.free

    def model(drawn: dict[str, float]) -> dict[str, np.ndarray]:
        summaries = problem.simulate(np.array([drawn[name] for name in names]))
        return {"summaries": np.nan_to_num(summaries, nan=1e6)}

    prior = pyabc.Distribution(**{name: pyabc.RV("uniform", 0, 1) for name in names})
    # There is one core, and JAX would not survive the default sampler's fork.
    abc = pyabc.ABCSMC(model, prior, sampler=pyabc.sampler.SingleCoreSampler())
    with tempfile.TemporaryDirectory() as folder:
        abc.new(f"sqlite:///{folder}/abc.db", {"summaries": problem.summaries})
        table, weights = abc.run(
            max_walltime=datetime.timedelta(seconds=seconds)
        ).get_distribution()
    return problem.answer(problem.rng.choice(table[names].to_numpy(), 4000, p=weights))


def with_sbi(seed: int, tracks: jaxprot.Tracks, seconds: float) -> Answer:
    """Neural posterior estimation. It simulates for the whole time, and trains afterwards."""
    problem = Problem(seed, tracks)
    torch.manual_seed(seed)
    prior = BoxUniform(torch.zeros(len(problem.model.free)), torch.ones(len(problem.model.free)))
    deadline, drawn, simulated = time.perf_counter() + seconds, [], []
    while time.perf_counter() < deadline:
        drawn.append(prior.sample())
        simulated.append(problem.simulate(drawn[-1].numpy().astype(float)))
    with tempfile.TemporaryDirectory() as logs, contextlib.chdir(logs):
        with contextlib.redirect_stdout(io.StringIO()):
            trainer = NPE(prior, show_progress_bars=False)
            trainer.append_simulations(
                torch.stack(drawn), torch.tensor(np.array(simulated)).float()
            )
            trainer.train()
        observed = torch.tensor(problem.summaries).float()
        draws = trainer.build_posterior().sample((4000,), x=observed, show_progress_bars=False)
    return problem.answer(draws.numpy().astype(float))
