"""What several commands share."""

import sys
from typing import Any

from jaxprot._wording import printable


def key_from(seed: int) -> Any:
    """The JAX key of `--seed`."""
    import jax

    if not 0 <= seed < 2**32:
        raise ValueError(f"--seed must be from 0 to {2**32 - 1}, not {seed}.")
    return jax.random.key(seed)


def show(text: str) -> None:
    """Print a result. Control characters from files are disarmed, and a missing µ is escaped."""
    encoding = sys.stdout.encoding or "utf-8"
    text = "\n".join(map(printable, text.split("\n")))
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
