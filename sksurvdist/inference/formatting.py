"""Numbers rounded for a paper, and tables of them as plain text and as HTML."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

#: Outside this range, a number is shorter with an exponent.
_SMALLEST, _LARGEST = 1e-5, 1e7
#: More digits than this are beyond the accuracy of a fit.
_MAX_DIGITS = 8


class Table(NamedTuple):
    """A title, the columns' headings, and rows of text. The first column holds names."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def number(x: float, digits: int = 4) -> str:
    """Round to significant digits, but keep a whole part. NaN is left blank."""
    if math.isnan(x):
        return ""
    if x == 0 or math.isinf(x):
        return f"{x + 0.0:g}"
    scientific = f"{x:.{digits - 1}e}"
    if not _SMALLEST <= abs(x) < _LARGEST:
        return scientific
    return f"{x:.{max(digits - 1 - int(scientific.partition('e')[2]), 0)}f}"


def interval(estimate: float, lower: float, upper: float, digits: int = 3) -> tuple[str, str]:
    """Return an estimate and its limits, with enough digits to tell the three apart."""
    if 0 < upper - lower < abs(estimate) < math.inf:
        needed = math.ceil(math.log10(abs(estimate) / (upper - lower))) + 2
        digits = min(max(digits, needed), _MAX_DIGITS)
    limits = "" if math.isnan(lower) else f"{number(lower, digits)} to {number(upper, digits)}"
    return number(estimate, digits), limits


def pvalue(p: float) -> str:
    """Return a p-value to three decimals."""
    return "" if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def _one_line(name: str) -> str:
    return name if name.isprintable() else repr(name)[1:-1]


def as_text(head: Sequence[str], tables: Sequence[Table], foot: Sequence[str]) -> str:
    """Return lines and tables with aligned columns."""
    blocks = [list(head)]
    for table in tables:
        rows = [[_one_line(cell) for cell in row] for row in (table.headings, *table.rows)]
        first, *widths = (max(map(len, column)) for column in zip(*rows))
        lines = (
            "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
        )
        blocks.append([table.title, *map(str.rstrip, lines)])
    return "\n\n".join("\n".join(block) for block in (*blocks, foot))


def as_html(head: Sequence[str], tables: Sequence[Table], foot: Sequence[str]) -> str:
    """Return the same as HTML, in which every string stays text."""

    def row(cells: Sequence[str], tag: str) -> str:
        name, *others = map(escape, cells)
        rest = "".join(f'<{tag} style="text-align: right">{cell}</{tag}>' for cell in others)
        return f'<tr><th style="text-align: left">{name}</th>{rest}</tr>'

    title, *lines = map(escape, head)
    # The classes keep a notebook from reading a name with dollar signs as mathematics.
    parts = ['<div class="tex2jax_ignore mathjax_ignore">']
    parts.append(f"<p>{'<br>'.join([f'<strong>{title}</strong>', *lines])}</p>")
    for table in tables:
        parts += [
            f'<table><caption style="text-align: left">{escape(table.title)}</caption>',
            f"<thead>{row(table.headings, 'th')}</thead><tbody>",
            *(row(cells, "td") for cells in table.rows),
            "</tbody></table>",
        ]
    return "\n".join([*parts, f"<p>{'<br>'.join(map(escape, foot))}</p>", "</div>"])
