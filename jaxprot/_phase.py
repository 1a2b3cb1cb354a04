"""The phase diagram: which kind of motion each α and μ gives."""

from typing import Any

import jax
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from jaxprot._params import Params
from jaxprot.engine._simulate import simulate
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks.statistics._regimes import REGIMES, regimes


def phase_diagram(
    key: jax.Array,
    params: Params,
    times: ArrayLike,
    n_cells: int = 200,
    *,
    alphas: ArrayLike,
    mus: ArrayLike,
    window: int = 20,
    **options: Any,
) -> xr.DataArray:
    """The share of simulated tracks of each kind, with dimensions (alpha, mu, regime).

    Tracks are labelled by `jaxprot.tracks.statistics.regimes` with this `window`. Other keywords go
    to `simulate`. Draw the result with `jaxprot.plots.phase_diagram`.
    """
    axes = {"alpha": np.unique(np.asarray(alphas, float)), "mu": np.unique(np.asarray(mus, float))}
    for name, values in axes.items():
        params.replace(**{name: values})

    def shares(alpha: float, mu: float) -> list[float]:
        run = simulate(key, params.replace(alpha=alpha, mu=mu), times, n_cells, **options)
        return list(regimes(Tracks.from_run(run), window).shares.values())

    table = [[shares(alpha, mu) for mu in axes["mu"]] for alpha in axes["alpha"]]
    return xr.DataArray(table, {**axes, "regime": list(REGIMES)}, name="share")
