"""How a result shows in a notebook."""

import html
from collections.abc import Iterable

import pandas as pd


def as_html(lines: Iterable[str], table: pd.DataFrame, index: bool = True) -> str:
    """Some sentences above a table. Users' text is taken neither for markup nor for mathematics."""
    paragraphs = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
    rows = table.to_html(index=index, float_format=_number, border=0, justify="left")
    return f'<div class="tex2jax_ignore mathjax_ignore">{paragraphs}{rows}</div>'


def _number(value: float) -> str:
    return f"{float(f'{value:.4g}'):g}"
