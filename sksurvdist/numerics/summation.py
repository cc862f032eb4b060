"""Sums in log space, and a way to keep derivatives cheap while forming them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sksurvdist.numerics.arrays import Floats, Integers, Real
from sksurvdist.numerics.autodiff import Jet, N, Num, chain, combine, shape_of, take, value


def log_sum(terms: Num, starts: Integers | None) -> Num:
    """Return the log of the sum of ``exp(terms)`` over runs of the rows of a matrix.

    Run ``k`` begins at row ``starts[k]``; with ``starts=None`` each row is a run. A term that adds
    nothing may have derivatives that are not finite.
    """
    v = value(terms)
    counts = None if starts is None else np.diff(starts, append=len(v))

    def gather(ufunc: np.ufunc, part: Floats) -> Floats:
        rows = ufunc.reduce(part, axis=1)
        return rows if starts is None else ufunc.reduceat(rows, starts)

    def spread(part: Floats) -> Floats:
        return (part if counts is None else np.repeat(part, counts))[:, None]

    top = gather(np.maximum, v)
    top = np.where(np.isfinite(top), top, 0.0)
    share = np.exp(v - spread(top))
    total = gather(np.add, share)
    f = top + np.log(total)
    if type(terms) is not Jet:
        return f
    share /= spread(total)
    counted = share > 1e-250

    def mean(part: Floats) -> Floats:
        return gather(np.add, np.where(counted, share * part, 0.0))

    g = {i: mean(d) for i, d in terms.g.items()}
    centred = {i: d - spread(g[i]) for i, d in terms.g.items()}
    # The rounding error of a huge mean would otherwise pass for variance.
    centred = {i: d - spread(mean(d)) for i, d in centred.items()}
    h = {
        (i, j): mean(centred[i] * centred[j] + terms.h.get((i, j), 0.0))
        for i in g
        for j in g
        if i <= j
    }
    return Jet(f, g, h)


def column(x: N) -> N:
    """Give `x` a last axis of length one, along which terms can vary. A scalar stays scalar."""

    def widen(part: Any) -> Floats:
        return part[..., None] if np.ndim(part) else part

    return x.map(widen) if type(x) is Jet else widen(x)


def reshape(x: Num, shape: tuple[int, ...]) -> Num:
    """Reshape `x` with its derivatives. A scalar derivative stays scalar."""
    if type(x) is not Jet:
        return np.reshape(x, shape)[()]
    return x.map(lambda part: part.reshape(shape)[()] if np.ndim(part) else part)


def variables(*numbers: Num) -> list[Num]:
    """Replace each jet by a fresh variable, numbered by its position."""
    return [Jet.variable(x.v, i) if type(x) is Jet else x for i, x in enumerate(numbers)]


def substitute(result: Num, *numbers: Num) -> Num:
    """Turn a function of ``variables(*numbers)`` into the same function of `numbers`."""
    if type(result) is not Jet:
        return result
    return chain(numbers, result.v, [result.g.get(i, 0.0) for i in range(len(numbers))], result.h)


def in_blocks(function: Callable[..., Num], size: int, *numbers: Num) -> Num:
    """Apply an elementwise function to flat blocks of at most `size` elements.

    The first argument arrives as a vector; the others as vectors, or as the scalars that they are.
    """
    shape = shape_of(*numbers)
    count = int(np.prod(shape))
    if count == 0:
        return np.empty(shape)
    first, *others = numbers
    full = np.broadcast_to(value(first), shape or (1,))
    first = Jet(full, first.g, first.h) if type(first) is Jet else full
    results, sizes = [], []
    for start in range(0, count, size):
        index = np.unravel_index(np.arange(start, min(start + size, count)), full.shape)
        results.append(function(*(take(x, index, full.shape) for x in (first, *others))))
        sizes.append(len(index[0]))

    def join(*parts: Real) -> Real:
        return np.concatenate([np.broadcast_to(part, n) for part, n in zip(parts, sizes)])

    return reshape(results[0] if len(results) == 1 else combine(join, *results), shape)
