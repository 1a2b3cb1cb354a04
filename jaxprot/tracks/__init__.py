"""Cell tracks: reading, writing and `statistics`. Nothing here imports JAX."""

from jaxprot.tracks import statistics

__all__ = ["statistics"]
