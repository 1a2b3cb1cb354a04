"""XLA gives a small computation one core, so independent ones are run from several threads."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import jax

from jaxprot._plumbing import callers_settings, usable_cores

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def in_parallel(function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """`function` of each item, in order and in float32."""

    settings = callers_settings()

    def run(item: Item) -> Answer:
        with settings(), jax.enable_x64(False):
            return function(item)

    with ThreadPoolExecutor(min(8, usable_cores())) as pool:
        return list(pool.map(run, items))
