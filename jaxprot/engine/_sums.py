"""Long sums in float32."""

from jaxtyping import Array


def add_with_error(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum and what rounding left out of it (Knuth's two-sum)."""
    total = a + b
    b_part = total - a
    return total, (a - (total - b_part)) + (b - b_part)
