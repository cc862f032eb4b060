"""Many calls of one random function, with results that do not depend on who computes them."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from itertools import pairwise
from numbers import Integral
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from numpy.typing import ArrayLike
from sklearn.exceptions import FitFailedWarning

from sksurvdist.exceptions import warn
from sksurvdist.numerics.checks import check_number
from sksurvdist.resampling.parallel import Portable

#: Enough batches to even out the workers' loads, and few enough that sending them costs little.
_BATCHES_PER_WORKER = 8


class Replicates(NamedTuple):
    """The results of `run_replicates`.

    Attributes
    ----------
    values : ndarray
        The results of the replicates that succeeded, in order along the first axis.
    n_failed : int
        The number that raised a ``ValueError``.
    """

    values: np.ndarray
    n_failed: int


def _entropy(random_state: object) -> int | Sequence[int] | None:
    if random_state is None or isinstance(random_state, Integral):
        if random_state is not None:
            check_number("random_state", random_state, 0, np.inf, Integral)
        return np.random.SeedSequence(None if random_state is None else int(random_state)).entropy
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(16), "little")
    raise TypeError(
        f"random_state must be None, an integer, a Generator or a RandomState: {random_state!r}."
    )


def _run_batch(
    function: Portable[Callable[..., ArrayLike]],
    entropy: int | Sequence[int] | None,
    numbers: range,
    together: int | None,
) -> tuple[list[ArrayLike], list[str]]:
    values, errors = [], []
    for number in numbers[::together]:
        rng = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(number,)))
        if together:
            values += list(np.asarray(function.value(rng, min(together, numbers.stop - number))))
            continue
        try:
            values.append(function.value(rng))
        except ValueError as error:
            errors.append(str(error))
    return values, errors


def _workers(n_jobs: int | None) -> Parallel:
    """Return workers that hand over each batch as it ends, if the backend can."""
    try:
        return Parallel(n_jobs, batch_size=1, return_as="generator")
    except ValueError:  # "multiprocessing" returns all at once, so its progress comes at the end.
        return Parallel(n_jobs, batch_size=1)


def run_replicates(
    function: Callable[..., ArrayLike],
    n_resamples: int,
    *,
    together: int | None = None,
    random_state: object = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Replicates:
    """Call a function once for each replicate, with that replicate's own random generator.

    Parameters
    ----------
    function : callable
        Takes a ``numpy.random.Generator`` and returns a number, or an array of a constant shape.
        It raises ``ValueError`` where a replicate has no result.
    n_resamples : int
    together : int, optional
        Have each call make up to this many replicates. The function then also takes their number,
        returns a row for each, and marks any without a result in its own way.
    random_state : int, Generator, RandomState or None
        With the replicate's number it fixes the generator, whatever `n_jobs` and the backend.
    n_jobs : int or None
        The number of joblib workers.
    verbose : int, default=0
        Report progress on standard error.

    Returns
    -------
    Replicates
        If every replicate fails, the first one's error is raised instead.

    Examples
    --------
    >>> values, n_failed = run_replicates(lambda rng: rng.random(2), 5, random_state=0)
    >>> values.shape, n_failed
    ((5, 2), 0)
    """
    check_number("n_resamples", n_resamples, 1, np.inf, Integral)
    entropy = _entropy(random_state)
    firsts = [*range(0, n_resamples, together or 1), n_resamples]
    n_batches = min(len(firsts) - 1, _BATCHES_PER_WORKER * max(effective_n_jobs(n_jobs), 1))
    ends = (firsts[(len(firsts) - 1) * i // n_batches] for i in range(n_batches + 1))
    batches = (range(*pair) for pair in pairwise(ends))
    tasks = (delayed(_run_batch)(Portable(function), entropy, own, together) for own in batches)
    values: list[ArrayLike] = []
    errors: list[str] = []
    for more_values, more_errors in _workers(n_jobs)(tasks):
        values += more_values
        errors += more_errors
        if verbose:
            done = len(values) + len(errors)
            print(f"{done} of {n_resamples} replicates done, {len(errors)} failed", file=sys.stderr)
    if not values:
        raise ValueError(f"All {n_resamples} replicates failed. The first said: {errors[0]}")
    return Replicates(np.asarray(values), len(errors))


def warn_of_losses(n_failed: int, n_resamples: int, effect: str) -> None:
    """Warn if any replicates gave no result, and say what `effect` that has."""
    if n_failed:
        warn(
            f"{n_failed} of {n_resamples} replicates ({n_failed / n_resamples:.1%}) had no "
            f"estimate, usually because they had too few failures. {effect}",
            FitFailedWarning,
        )


def monte_carlo_pvalue(statistic: float, null_sample: ArrayLike) -> float:
    """Return the share of replicates at least as large as the statistic, which counts as one.

    The result is never zero, and is exact for a pivot (Phipson and Smyth, 2010).

    Examples
    --------
    >>> monte_carlo_pvalue(9.0, [1.0, 2.0, 3.0])
    0.25
    """
    null_sample = np.asarray(null_sample)
    return (1 + int(np.count_nonzero(~(null_sample < statistic)))) / (1 + len(null_sample))
