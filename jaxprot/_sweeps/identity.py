"""The settings that decide a sweep's data, which must match for it to be resumed."""

import dataclasses
import hashlib
import json
import re
from typing import Any

import jax
import numpy as np

from jaxprot._sweeps.outputs import Means
from jaxprot._sweeps.plan import Plan
from jaxprot._version import __version__
from jaxprot.engine import _check_laws

# Raise this with any change to the engine or to the blocks that changes a sweep's numbers.
_ENGINE_REVISION = 1
_RELEASE = re.compile(r"^jaxprot [^,]+(?=, engine )")


def settings(plan: Plan, means: Means | None, backend: str) -> dict[str, str]:
    """Each setting as text, or as a hash where it could be long."""
    inputs = plan.first_cell
    laws = {
        name: _program(_check_laws.trace(name, law)) if callable(law) else law
        for name, law in dataclasses.asdict(plan.laws).items()
    }
    return {
        "key": str(inputs.streams[0].tolist()),
        **{n: str(v[0]) for n, v in vars(inputs.params).items() if n not in plan.grid},
        "grid": json.dumps({name: values.tolist() for name, values in plan.grid.items()}),
        "times": _digest(plan.times),
        "n_cells": str(plan.n_cells),
        "start": _digest(inputs.start_angles, inputs.start_positions),
        "burn_in": str(inputs.burn_in[0]),
        "laws": _digest(json.dumps(laws)),
        "chemical_gradient": _digest(*inputs.periods or ()),
        "statistic": _digest(_program(means.program), str(means.form)) if means else "none",
        "precision": str(inputs.gaps.dtype),
        "backend": backend,
        "versions": f"jaxprot {__version__}, engine {_ENGINE_REVISION}, jax {jax.__version__}",
    }


def agree(stored: Any, wanted: str) -> bool:
    """A release's number is only recorded: the engine's revision says whether its data differ."""
    return _RELEASE.sub("", str(stored)) == _RELEASE.sub("", wanted)


def _program(traced: Any) -> str:
    """What a function computes, with the values that it closes over."""
    text = re.sub(r" at 0x[0-9a-f]+", "", str(traced.jaxpr))
    return _digest(text, *_constants(traced))


def _constants(program: Any) -> list[Any]:
    found = list(getattr(program, "consts", ()))
    for equation in getattr(program, "jaxpr", program).eqns:
        found += [value.val for value in equation.invars if hasattr(value, "val")]
        for inner in jax.tree.leaves(dict(equation.params)):
            found += _constants(inner) if hasattr(inner, "eqns") else []
    return found


def _digest(*parts: Any) -> str:
    total = hashlib.sha256()
    for part in parts:
        if jax.dtypes.issubdtype(getattr(part, "dtype", bool), jax.dtypes.prng_key):
            part = jax.random.key_data(part)
        total.update(np.asarray(part).tobytes())
    return total.hexdigest()[:32]
