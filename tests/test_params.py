import dataclasses
import subprocess
import sys

import jax
import numpy as np
import pytest

from jaxprot import Params


def test_defaults_are_the_papers():
    assert dataclasses.astuple(Params()) == (1, 1, 0.95, 10, 0.2, 10, 90, 8, np.inf)


def test_immutable():
    source = np.array([1.0, 2.0])
    params = Params(alpha=source)
    source[0] = -1
    assert params.alpha.tolist() == [1, 2]
    with pytest.raises(dataclasses.FrozenInstanceError):
        params.mu = 0.5
    assert (params.replace(mu=0.5).mu, params.mu) == (0.5, 0.2)


def test_a_gradient_is_a_params_too():
    gradient = jax.grad(lambda params: -params.alpha * params.mu)(Params(alpha=3, mu=1))
    assert (gradient.alpha, gradient.mu, gradient.friction) == (-1, -3, 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"death_rate": -1}, "death_rate must be finite and at least 0, but is -1"),
        ({"alpha": np.nan}, "alpha must be"),
        ({"kappa_max": np.inf}, "kappa_max must be finite"),
        ({"mu": [0.5, 1.5]}, "from 0 to 1, but is 1.5 for cell 1"),
        ({"friction": 0}, "above 0"),
        ({"carrying_capacity": 0}, "above 0"),
        ({"alpha": np.ones((2, 2))}, r"shape \(2, 2\)"),
        ({"alpha": []}, r"shape \(0,\)"),
        ({"alpha": [1, 2], "mu": [0, 0, 0]}, "alpha has 2, mu has 3"),
        ({"alpha": "10"}, "must be a number"),
        ({"alpha": None}, "must be a number"),
        ({"alpha": [1, [2]]}, "must be a number"),
    ],
)
def test_bad_values(changes, message):
    with pytest.raises(ValueError, match=message):
        Params(**changes)


def test_importing_changes_no_jax_setting():
    program = """
import jax
before = dict(jax.config.values)
from jaxprot import *
from jaxprot_inference import *
assert before == {name: jax.config.values[name] for name in before}
"""
    subprocess.run([sys.executable, "-c", program], check=True)
