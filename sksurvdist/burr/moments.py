"""Fit types III and XII by their first four moments."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from sksurvdist.burr.lookup import get_type
from sksurvdist.burr.ratios import moment_ratios, raw_moment
from sksurvdist.burr.regions import exponent_for, exponent_sign, inverse_kurtosis, landmarks
from sksurvdist.estimators.partitioned import map_rows
from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.durations import in_days
from sksurvdist.targets import read_numbers, read_target
from sksurvdist.targets.outcomes import check_some_weight, read_weights
from sksurvdist.targets.vectors import first_row

#: Kurtoses that agree to this relative tolerance are equal, so that the boundary counts as inside.
_TOLERANCE = 1e-9
#: Below this coefficient of variation, loc and scale would cancel most digits of every value.
_LEAST_VARIATION = 1e-8
#: The orders of the moments up to the kurtosis.
_ORDERS = np.arange(5)


class Moments(NamedTuple):
    """Mean, standard deviation, skewness and kurtosis. A normal distribution's kurtosis is 3."""

    mean: float
    std: float
    skewness: float
    kurtosis: float


@dataclass(frozen=True)
class MomentFit:
    """The distribution of ``loc + scale * X``, where X is of a Burr type with the shapes c and k.

    Attributes
    ----------
    burr_type : {"XII", "III"}
    c, k, loc, scale : float
    """

    burr_type: str
    c: float
    k: float
    loc: float
    scale: float

    @property
    def distribution(self) -> Any:
        """The distribution as a frozen SciPy distribution."""
        return get_type(self.burr_type)(self.c, self.k, loc=self.loc, scale=self.scale)


def sample_moments(sample: ArrayLike, sample_weight: ArrayLike | None = None) -> Moments:
    """Return a sample's moments, with no correction for bias.

    Parameters
    ----------
    sample : array-like of shape (n_rows,)
        Numbers of any sign, or a structured target in which no row is censored.
    sample_weight : array-like of shape (n_rows,), optional
        Frequency weights.

    Returns
    -------
    Moments

    Examples
    --------
    >>> sample_moments([-1, 1])
    Moments(mean=0.0, std=1.0, skewness=0.0, kurtosis=1.0)
    """
    parts = [part for part in map_rows(_summary, sample=sample, weights=sample_weight) if part]
    check_some_weight(len(parts))
    weights, lows, highs, means, units, moments = map(np.array, zip(*parts))
    if lows.min() == highs.max():
        raise ValueError("All values of sample are equal, so it has no shape. Give more values.")
    shares = weights / weights.sum()
    mean = shares @ means
    unit = max(highs.max() - mean, mean - lows.min())
    # The binomial theorem moves each part's moments to the mean of the whole.
    own, shift = moments.T * (units / unit) ** _ORDERS[:, None], (means - mean) / unit
    m2, m3, m4 = (
        shares @ sum(math.comb(r, j) * own[j] * shift ** (r - j) for j in range(r + 1))
        for r in (2, 3, 4)
    )
    return Moments(float(mean), float(unit * m2**0.5), float(m3 / m2**1.5), float(m4 / m2**2))


def _summary(sample: ArrayLike, weights: object) -> tuple[Real, ...] | None:
    """Return some rows' weight, extremes and mean, a unit, and their central moments in it."""
    values = _read_sample(sample)
    weight = read_weights(1.0 if weights is None else weights, len(values), allow_all_zero=True)
    values, weight = values[weight > 0], weight[weight > 0]
    if not len(values):
        return None
    mean = np.average(values, weights=weight)
    unit = abs(values - mean).max()  # keeps fourth powers in range
    moments = [np.average(((values - mean) / (unit or 1.0)) ** r, weights=weight) for r in _ORDERS]
    return weight.sum(), values.min(), values.max(), mean, unit, np.array(moments)


def _read_sample(sample: ArrayLike) -> Floats:
    if isinstance(sample, np.ndarray) and sample.dtype.names:
        rows = read_target(sample)
        rows.check_design("The method of moments", remedy="Fit BurrXII or BurrIII by likelihood.")
        incomplete = ~rows.exact | (rows.entries > 0)
        if incomplete.any():
            raise ValueError(
                f"Row {first_row(incomplete)} is censored or entered late, so the sample's moments "
                "are unknown. Fit by likelihood, with the estimator BurrXII or BurrIII."
            )
        return rows.lower
    values = read_numbers(sample, "sample")
    if len(values) == 0:
        raise ValueError("sample is empty. Give at least two different values.")
    if np.isinf(values).any():
        raise ValueError(f"sample is infinite at row {first_row(np.isinf(values))}. Drop that row.")
    return values


def fit_moments(
    sample: ArrayLike, burr_type: str | int = "XII", *, sample_weight: ArrayLike | None = None
) -> tuple[MomentFit, ...]:
    """Find the Burr distributions that have a sample's first four moments.

    Parameters
    ----------
    sample : array-like of shape (n_rows,)
        Numbers of any sign, or a structured target in which no row is censored.
    burr_type : {"XII", "III"}, default="XII"
    sample_weight : array-like of shape (n_rows,), optional
        Frequency weights.

    Returns
    -------
    tuple of MomentFit
        As for `match_moments`. A fit's `loc` may lie above the smallest value of the sample.

    Examples
    --------
    >>> (fit,) = fit_moments([1, 4, 5, 5, 6, 6, 7, 8, 9, 13])
    >>> round(float(fit.distribution.mean()), 6)
    6.4
    """
    return match_moments(*sample_moments(sample, sample_weight), burr_type=burr_type)


def match_moments(
    mean: float, std: float, skewness: float, kurtosis: float, burr_type: str | int = "XII"
) -> tuple[MomentFit, ...]:
    """Find the Burr distributions that have the given moments.

    Parameters
    ----------
    mean, std, skewness : float
    kurtosis : float
        The fourth standardised moment, which is 3 for a normal distribution. SciPy reports it less
        3.
    burr_type : {"XII", "III"}, default="XII"

    Returns
    -------
    tuple of MomentFit
        One solution or two, the larger k first.

    Raises
    ------
    ValueError
        If the type cannot reach this skewness and kurtosis.

    Examples
    --------
    Burr's approximation to the normal distribution:

    >>> (fit,) = match_moments(0, 1, 0, 3)
    >>> round(fit.c, 3), round(fit.k, 3)
    (4.874, 6.158)
    """
    sign = exponent_sign(burr_type)
    numeral = "XII" if sign > 0 else "III"
    mean, std = in_days(mean, "mean"), in_days(std, "std")
    _check_moments(Moments(mean, std, skewness, kurtosis))
    log_k, inverse = (x[:, 0] for x in landmarks(sign, np.array([skewness], dtype=float)))

    misfit = inverse * kurtosis - 1
    misfit[abs(misfit) < _TOLERANCE] = 0.0
    # At the greatest kurtosis the two solutions are one.
    roots = [log_k[1]] if misfit[1] == 0 else list(log_k[misfit == 0])
    for end in (0, 2):
        if misfit[end] * misfit[1] < 0:
            roots.append(
                brentq(
                    lambda x: inverse_kurtosis(sign, skewness, x) * kurtosis - 1,
                    log_k[end],
                    log_k[1],
                )
            )

    fits = []
    for k in sorted(map(math.exp, roots), reverse=True):
        s = float(exponent_for(sign, skewness, k))
        variation = float(moment_ratios(s, k)[0])
        if variation > _LEAST_VARIATION:
            scale = std / (variation * float(raw_moment(1, s, k)))
            fits.append(MomentFit(numeral, 1 / abs(s), k, mean - std / variation, scale))
    if not fits:
        raise ValueError(_no_solution(numeral, skewness, kurtosis, inverse, at_limit=bool(roots)))
    return tuple(fits)


def _check_moments(moments: Moments) -> None:
    for name, value in zip(Moments._fields, moments):
        if not math.isfinite(value):
            raise ValueError(f"{name} is {value}. All four moments must be finite.")
    if moments.std <= 0:
        raise ValueError(f"std is {moments.std}, but must be positive.")
    if moments.kurtosis < (1 + moments.skewness**2) * (1 - _TOLERANCE):
        raise ValueError(
            f"No distribution has skewness {moments.skewness:.4g} and kurtosis "
            f"{moments.kurtosis:.4g}: kurtosis is at least 1 + skewness**2. If this is excess "
            "kurtosis, as SciPy and pandas report it, add 3."
        )


def _no_solution(
    numeral: str, skewness: float, kurtosis: float, inverse: Floats, at_limit: bool
) -> str:
    point = f"Skewness {skewness:.6g} and kurtosis {kurtosis:.6g}"
    if at_limit:
        return (
            f"{point} lie on the boundary of Burr type {numeral}'s region, where c is infinite. "
            "They belong to a generalized logistic distribution: use burr2, or its mirror image."
        )
    if np.isnan(inverse).all():
        reach = "It cannot reach that skewness"
    else:
        with np.errstate(divide="ignore"):
            lower, upper = 1 / inverse.max(), 1 / inverse.min()
        reach = f"At that skewness its kurtosis runs from {lower:.6g} to {upper:.6g}"
    return (
        f"{point} lie outside the region of Burr type {numeral}. {reach}. Try type "
        f"{'III' if numeral == 'XII' else 'XII'}, or fit by likelihood."
    )
