"""Hashes of arrays and of what functions compute, to tell whether work may be resumed."""

import dataclasses
import hashlib
import json
import re
from collections.abc import Collection
from typing import Any

import jax
import numpy as np

from jaxprot._laws import Laws
from jaxprot.engine import _check_laws


def laws_digest(laws: Laws, extra: Collection[str]) -> str:
    programs = {
        field.name: program_digest(_check_laws.trace(field.name, law, extra))
        if callable(law)
        else law
        for field in dataclasses.fields(laws)
        for law in [getattr(laws, field.name)]
    }
    return digest(json.dumps(programs))


def program_digest(traced: Any) -> str:
    """What a function computes, with the values that it closes over."""
    text = re.sub(r" at 0x[0-9a-f]+", "", str(traced.jaxpr))
    return digest(text, *_constants(traced))


def _constants(program: Any) -> list[Any]:
    found = list(getattr(program, "consts", ()))
    for equation in getattr(program, "jaxpr", program).eqns:
        found += [value.val for value in equation.invars if hasattr(value, "val")]
        for inner in jax.tree.leaves(dict(equation.params)):
            found += _constants(inner) if hasattr(inner, "eqns") else []
    return found


def digest(*parts: Any) -> str:
    total = hashlib.sha256()
    for part in parts:
        if jax.dtypes.issubdtype(getattr(part, "dtype", bool), jax.dtypes.prng_key):
            part = jax.random.key_data(part)
        total.update(np.asarray(part).tobytes())
    return total.hexdigest()[:32]
