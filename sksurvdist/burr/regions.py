"""The skewness and kurtosis that types III and XII can reach.

For a given k, skewness falls as c rises, so a skewness fixes c. Along the resulting curve the
kurtosis rises with k to one maximum, perhaps infinite, and falls again. The curve's ends and its
maximum therefore bound the region, and each side of the maximum has at most one solution.

Throughout, `sign` is that of the exponent s in `ratios`: 1 for type XII and -1 for type III.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_minimum, find_root

from sksurvdist.burr.lookup import type_number
from sksurvdist.burr.ratios import moment_ratios
from sksurvdist.numerics.arrays import Floats, Real

# At these bounds on log k and 1/c, the ratios equal their limits to about 1e-10.
_MAX_LOG_K = 25.0
_SMALLEST = 1e-20
# The points beside the ends tell a maximum at an end from one just inside it.
_GRID = np.array([0, 1e-6, *np.linspace(0, 1, 14)[1:-1], 1 - 1e-6, 1])
_TOLERANCES = {"xatol": 1e-13, "fatol": 1e-15}


def exponent_sign(burr_type: str | int) -> int:
    """Return 1 for type XII and -1 for type III."""
    number = type_number(burr_type)
    if number not in (3, 12):
        raise ValueError(f"Moment fits exist for Burr types 'III' and 'XII', not {burr_type!r}.")
    return 1 if number == 12 else -1


def _clamped_root(function: Callable[..., Real], low: Real, high: Real, *args: Real) -> Floats:
    """Return the root of a rising function, or the end of the interval beyond which it lies."""
    found = find_root(function, (low, high), args=args, tolerances=_TOLERANCES)
    return np.where(found.success, found.x, np.where(found.f_bracket[0] > 0, low, high))


def exponent_for(sign: int, skewness: Real, k: Real) -> Floats:
    """Return the s that gives this skewness with this k, or the nearest with four moments."""

    def excess(v: Real, skewness: Real, k: Real) -> Real:
        reached = moment_ratios(sign * k / (1 + k) * np.sinh(v), k)[1]
        return np.arcsinh(reached) - np.arcsinh(skewness)

    # The variable v is linear in s near zero, on the scale that matters, and logarithmic beyond.
    # Type XII stops at c = 1/20, where skewness exceeds 1e10.
    largest = (np.minimum(k / 4, 20.0) if sign > 0 else 0.25) * (1 - 1e-13)
    v = _clamped_root(excess, _SMALLEST, np.arcsinh(largest * (1 + k) / k), skewness, k)
    return sign * k / (1 + k) * np.sinh(v)


def inverse_kurtosis(sign: int, skewness: Real, log_k: Real) -> Floats:
    """Return 1 / kurtosis at this skewness and k: zero where the fourth moment has diverged."""
    k = np.exp(log_k)
    _, reached, kurtosis = moment_ratios(exponent_for(sign, skewness, k), k)
    return np.where(reached < skewness - 1e-9 * (1 + np.abs(skewness)), 0.0, 1 / kurtosis)


def landmarks(sign: int, skewness: Floats) -> tuple[Floats, Floats]:
    """Return log k and 1 / kurtosis at the first end, the maximum and the last end of each curve.

    Each has the shape ``(3, len(skewness))``, and is NaN where the skewness is out of reach.
    """

    def excess(log_k: Real, skewness: Real) -> Real:
        return sign * (skewness - moment_ratios(sign * _SMALLEST, np.exp(log_k))[1])

    # One end is where c becomes infinite, if it does.
    end = _clamped_root(excess, -_MAX_LOG_K, _MAX_LOG_K, skewness)
    bound = np.full_like(end, sign * _MAX_LOG_K)
    first, last = np.minimum(end, bound), np.maximum(end, bound)

    grid = first + _GRID[:, None] * (last - first)
    values = inverse_kurtosis(sign, skewness, grid)
    each, best = np.arange(len(skewness)), values.argmin(axis=0)
    top, at_top = grid[best, each], values[best, each]
    inner = np.flatnonzero((best > 0) & (best < len(_GRID) - 1) & (at_top > 0))
    if len(inner):
        found = find_minimum(
            lambda log_k, skewness: inverse_kurtosis(sign, skewness, log_k),
            tuple(grid[best[inner] + step, inner] for step in (-1, 0, 1)),
            args=(skewness[inner],),
            tolerances={"xatol": 1e-6, "fatol": 1e-13},
        )
        better = found.f_x < at_top[inner]
        top[inner[better]], at_top[inner[better]] = found.x[better], found.f_x[better]

    reachable = (first < last) & (values.max(axis=0) > 0)
    log_k, inverse = np.array([first, top, last]), np.array([values[0], at_top, values[-1]])
    return np.where(reachable, log_k, np.nan), np.where(reachable, inverse, np.nan)


@lru_cache(1)
def _extremes(sign: int, skewness: tuple[float, ...]) -> Floats:
    """Return 1 / kurtosis at the `landmarks`. A diagram needs the same for both its regions."""
    return landmarks(sign, np.array(skewness))[1]


def kurtosis_range(
    skewness: ArrayLike, burr_type: str | int = "XII", *, two_solutions: bool = False
) -> tuple[Floats, Floats]:
    """Return the least and the greatest kurtosis that a type reaches at each skewness.

    These are the boundaries of its region in a moment-ratio diagram, ready for ``fill_between``.

    Parameters
    ----------
    skewness : float or array-like
    burr_type : {"XII", "III"}, default="XII"
    two_solutions : bool, default=False
        Give the part of the region in which two pairs of shapes share their moment ratios.

    Returns
    -------
    lower, upper : ndarray, shaped as `skewness`
        Kurtosis, which is 3 for a normal distribution. `upper` is infinite where there is no bound.
        Both are NaN at a skewness that the region does not reach.

    Examples
    --------
    Symmetric distributions of type XII run from a Weibull distribution to the logistic:

    >>> [round(float(bound), 3) for bound in kurtosis_range(0.0)]
    [2.717, 4.2]
    """
    given = np.asarray(skewness, dtype=float)
    if not np.isfinite(given).all():
        raise ValueError("skewness has a value that is NaN or infinite. Give finite numbers.")
    first, top, last = _extremes(exponent_sign(burr_type), tuple(given.flat))
    end = np.minimum(first, last) if two_solutions else np.maximum(first, last)
    with np.errstate(divide="ignore"):
        lower, upper = np.where(two_solutions & (end <= top), np.nan, 1 / np.array([end, top]))
    return lower.reshape(given.shape)[()], upper.reshape(given.shape)[()]


def boundary_curves(
    burr_type: str | int = "XII", n_points: int = 200
) -> dict[str, tuple[Floats, Floats]]:
    """Return the curves of the distributions that a type tends to, for a moment-ratio diagram.

    They bound its region, except along the fold at which two solutions meet. `kurtosis_range`
    gives the whole outline.

    Parameters
    ----------
    burr_type : {"XII", "III"}, default="XII"
    n_points : int, default=200
        Points on each curve.

    Returns
    -------
    dict
        From a distribution's name to its ``(skewness, kurtosis)`` arrays, in order along the curve.
        Most curves run far off, so set the limits of the axes.

    Examples
    --------
    >>> list(boundary_curves("III"))
    ['Frechet', 'GeneralizedLogistic', 'PowerFunction']
    """
    sign = exponent_sign(burr_type)
    share = np.linspace(_SMALLEST, 1, n_points, endpoint=False)
    tiny = np.exp(-_MAX_LOG_K)
    logistic = (sign * _SMALLEST, np.tan(share * np.pi / 2) ** 2 + tiny)
    curves: dict[str, tuple[Real, Real]]
    if sign > 0:
        curves = {
            "Weibull": (3 * share, np.inf),
            "GeneralizedLogistic": logistic,
            "Pareto": (tiny * share / 4, tiny),
        }
    else:
        curves = {
            "Frechet": (-share / 4, np.inf),
            "GeneralizedLogistic": logistic,
            "PowerFunction": (-tiny * share / (1 - share), tiny),
        }
    return {name: moment_ratios(s, k)[1:] for name, (s, k) in curves.items()}
