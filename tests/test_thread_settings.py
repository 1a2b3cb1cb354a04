"""Worker threads follow the caller's settings of JAX."""

import os
import subprocess
import sys

PROGRAM = """
import jax, jax.numpy as jnp, jaxprot
from jaxprot.engine import _worker
from jaxprot_inference._threads import in_parallel

def settings(*_):
    return jnp.zeros(1).devices().pop().id, jax.config.jax_default_matmul_precision

seen = []
class Worker:
    def __init__(self, *_):
        seen.append(settings())
        raise LookupError

_worker.Worker = Worker
with jax.default_device(jax.devices()[1]), jax.default_matmul_precision("highest"):
    seen += in_parallel(settings, range(3))
    try:
        jaxprot.simulate(jax.random.key(0), jaxprot.Params(), [1.0], 1)
    except LookupError:
        pass
assert seen == [(1, "highest")] * 4, seen
"""


def test_workers_use_the_callers_device_and_precision():
    variables = os.environ | {"JAX_NUM_CPU_DEVICES": "2"}
    done = subprocess.run([sys.executable, "-c", PROGRAM], env=variables, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
