"""The estimators of the families that start at a threshold."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.estimators.partitioned import map_rows
from sksurvdist.families import homographic, loggamma, pareto
from sksurvdist.families.base.family import Family
from sksurvdist.numerics.checks import LEAST_POSITIVE, check_number
from sksurvdist.numerics.durations import in_days
from sksurvdist.targets import read_target
from sksurvdist.targets.outcomes import check_some_weight


@dataclass(kw_only=True, repr=False, eq=False)
class Pareto(LifetimeEstimator):
    """The Pareto family: ``S(t) = (t / scale) ** -shape`` for ``t >= scale``.

    Choose it when nothing fails before an unknown threshold, ``scale``, and the hazard then falls
    as ``shape / t``. With covariates it refuses ``effect="aft"``, which would move the threshold
    across the data.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Johnson, N. L., Kotz, S. and Balakrishnan, N. (1994). Continuous Univariate Distributions,
    volume 1, second edition. Wiley.

    Examples
    --------
    >>> from sksurvdist import Pareto
    >>> round(Pareto().fit(None, [2.0, 2.5, 4.0, 9.0]).params_["scale"], 6)
    2.0
    """

    effect: str = "ph"

    def make_family(self) -> Family:
        return pareto.Pareto()


@dataclass(kw_only=True, repr=False, eq=False)
class _KnownThreshold(LifetimeEstimator):
    threshold: float = field(default=1.0, kw_only=False)
    effect: str = "ph"

    def _threshold(self) -> float:
        time = in_days(self.threshold, "threshold")
        check_number("threshold", time, LEAST_POSITIVE, np.inf)
        return float(time)


class LogGamma(_KnownThreshold):
    """The log-gamma family: ``log(t / threshold)`` is gamma, with ``shape`` and ``rate``.

    Choose it for a heavy upper tail after a known threshold, or as the base of `PowerLawAdjusted`.
    It is not SciPy's ``loggamma``, which is the log of a gamma variable. With covariates it refuses
    ``effect="aft"``, which would move the threshold across the data.

    Parameters
    ----------
    threshold : float, default=1.0
        The known time before which nothing fails.
    %(parameters)s

    %(attributes)s

    References
    ----------
    Reed, W. J. Power-law adjusted survival models. University of Victoria.

    Examples
    --------
    >>> from sksurvdist import LogGamma, datasets
    >>> model = LogGamma(threshold=1).fit(*datasets.load_appliances())
    >>> round(model.log_likelihood_, 2)
    -537.39
    """

    def make_family(self) -> Family:
        return loggamma.LogGamma(threshold=self._threshold())


class Homographic(_KnownThreshold):
    """The homographic family: ``S(t) = exp(-theta * (x - 1)) / x`` for ``x = t / threshold >= 1``.

    Choose it for burn-in: from a known threshold, the hazard falls towards the constant
    ``theta / threshold``. With covariates it refuses ``effect="aft"``, which would move the
    threshold across the data.

    Parameters
    ----------
    threshold : float, default=1.0
        The known time before which nothing fails.
    %(parameters)s

    %(attributes)s

    References
    ----------
    Isaic-Maniu, A. and Voda, V. Gh. Generalized Burr-Hatke equation as generator of a homographic
    failure rate.

    Examples
    --------
    >>> from sksurvdist import Homographic
    >>> times = [1.05, 1.1, 1.2, 1.35, 1.5, 1.8, 2.2, 3]
    >>> round(Homographic().fit(None, times).params_["theta"], 6)
    0.886352
    >>> round(Homographic().moment_estimate(times), 6)
    0.946466
    """

    def make_family(self) -> Family:
        return homographic.Homographic(threshold=self._threshold())

    def moment_estimate(self, y: object, sample_weight: ArrayLike | None = None) -> float:
        """Estimate theta by ``2 / (mean(x ** 2) - 1)``. It needs no fit.

        Parameters
        ----------
        y : array-like of shape (n_rows,)
            Exact failure times, none before the threshold.
        sample_weight : array-like of shape (n_rows,), optional
            Frequencies.

        Returns
        -------
        float
        """
        sums = map_rows(self._moment_sums, y=y, sample_weight=sample_weight)
        total, weight = np.sum(sums, axis=0)
        check_some_weight(weight)
        if total == 0:
            raise ValueError(
                f"Every row fails at the threshold, {self._threshold():g}, and not after it. Set "
                "threshold below the earliest failure."
            )
        return float(2.0 * weight / total)

    def _moment_sums(self, y: object, sample_weight: object) -> tuple[float, float]:
        """Check some rows, and return their weighted sum of ``x ** 2 - 1``, and their weight."""
        rows = read_target(y, sample_weight, allow_all_zero_weights=True)
        rows.check_design("moment_estimate", remedy="It needs a complete sample. Use fit.")
        x = rows.lower / self._threshold()
        if (odd := ~rows.exact | (rows.entries > self._threshold())).any():
            raise ValueError(
                f"Row {odd.argmax()} is censored or entered late, and the moment estimator needs a "
                "complete sample. Use fit, which takes any censoring."
            )
        if x.min() < 1:
            raise ValueError(
                f"Row {x.argmin()} fails at {rows.lower.min():g}, not after the threshold "
                f"{self._threshold():g}. Set threshold below the earliest failure."
            )
        return float(rows.weights @ ((x - 1.0) * (x + 1.0))), rows.weights.sum()
