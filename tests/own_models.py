"""Laws, a model and summaries as a user would write them, and tracks that they make."""

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import distributions as dist

import jaxprot
from jaxprot_inference import PathModel

TIMES = 0.25 * np.arange(60)


def split(key, parent, params):
    """Offspring leave to either side of their parent, by so many degrees."""
    side, noise = jax.random.normal(key, (2,))
    return parent + jnp.radians(jnp.sign(side) * params.extra["turn"] + 10 * noise)


SPLITTING, TURN = jaxprot.Laws(mutation=split), {"turn": dist.Uniform(20, 80)}
CELLS = jaxprot.Params(
    creation_rate=0.3, reproduction_rate=2.0, mu=1.0, alpha=0.5, friction=0.2, extra={"turn": 60.0}
)
KNOWN = {"mu": 1.0, "alpha": 0.5, "noise": 0.1}


def as_tracks(positions, seed=0):
    seen = np.random.default_rng(seed).normal(positions, 0.1)
    return jaxprot.Tracks.from_arrays(seen, TIMES, time_unit="min", space_unit="µm")


def splitting_cells(seed, n_cells=100, **changes):
    params, key = CELLS.replace(**changes), jax.random.key(seed)
    run = jaxprot.simulate(key, params, TIMES, n_cells, burn_in=80.0, laws=SPLITTING)
    return as_tracks(run.positions, seed)


def circle(key, params, times):
    """Cells keep their pace, and their heading turns steadily and diffuses."""
    rng, interval = np.random.default_rng(np.asarray(jax.random.key_data(key))), times[1]
    pace, curl, wander = (params[name][:, None] for name in ("pace", "curl", "wander"))
    kicks = np.sqrt(2 * wander * interval) * rng.standard_normal((len(pace), len(times)))
    headings = rng.uniform(0, 2 * np.pi, pace.shape) + np.cumsum(curl * interval + kicks, axis=1)
    steps = (pace * interval)[..., None] * np.stack([np.cos(headings), np.sin(headings)], axis=-1)
    return np.cumsum(steps, axis=1)


CIRCLING = PathModel(
    {
        "pace": dist.LogUniform(1, 30),
        "curl": dist.Uniform(-2, 2),
        "wander": dist.LogUniform(0.03, 3),
    },
    circle,
    name="circling <walk>",
    additions=(),
)
CIRCLERS = {"pace": 6.0, "curl": -0.5, "wander": 0.4}


def circling_cells(seed, n_cells=60, **changes):
    params = {name: np.full(n_cells, value) for name, value in (CIRCLERS | changes).items()}
    return as_tracks(circle(jax.random.key(seed), params, TIMES), seed)


def turning_rate(positions, times):
    steps = jnp.diff(positions[:, 0] + 1j * positions[:, 1])
    return jnp.nanmean(jnp.angle(steps[1:] * steps[:-1].conj())) / times[1]


SUMMARIES = {"turning rate": turning_rate}
