"""The estimators of the classical families, which have one or two parameters."""

from __future__ import annotations

from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.families import (
    exponential,
    frechet,
    gamma,
    gompertz,
    linear_hazard,
    loglogistic,
    lognormal,
    lomax,
    weibull,
)
from sksurvdist.families.base.family import Family


class Exponential(LifetimeEstimator):
    """The exponential family: ``S(t) = exp(-t / scale)``.

    Choose it when failures do not depend on age. Its hazard (failure rate) is the constant
    ``1 / scale``, and ``scale`` is the mean time to failure (MTTF).

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Lawless, J. F. (1982). Statistical Models and Methods for Lifetime Data. Wiley.

    Examples
    --------
    >>> from sksurvdist import Exponential, datasets
    >>> model = Exponential().fit(*datasets.load_head_and_neck())
    >>> round(model.log_likelihood_, 2)
    -297.12
    """

    def make_family(self) -> Family:
        return exponential.Exponential()


class Weibull(LifetimeEstimator):
    """The Weibull family: ``S(t) = exp(-(t / scale) ** shape)``.

    Choose it when the hazard only rises (``shape > 1``, wear-out) or only falls (``shape < 1``).
    Engineers call ``shape`` beta, and ``scale`` eta or the characteristic life. The log of the time
    has a smallest extreme value (Gumbel) distribution. For this family, accelerated failure time
    and proportional hazards are the same model.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Weibull, W. (1951). A statistical distribution function of wide applicability. Journal of
    Applied Mechanics 18, 293-297.

    Cox, D. R. and Oakes, D. (1984). Analysis of Survival Data. Chapman and Hall.

    Examples
    --------
    >>> from sksurvdist import Weibull, datasets
    >>> model = Weibull().fit(*datasets.load_head_and_neck())
    >>> round(model.log_likelihood_, 2)
    -296.92
    """

    def make_family(self) -> Family:
        return weibull.Weibull()


class LogNormal(LifetimeEstimator):
    """The lognormal family: ``S(t) = 1 - Phi(log(t / scale) / sigma)``.

    Choose it when the hazard rises and then falls, or when failure comes from many small
    multiplicative steps, as in fatigue. Phi is the standard normal distribution function, so
    ``scale`` is the median and ``sigma`` is the standard deviation of the log time.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Lawless, J. F. (1982). Statistical Models and Methods for Lifetime Data. Wiley.

    Examples
    --------
    >>> from sksurvdist import LogNormal, datasets
    >>> model = LogNormal().fit(*datasets.load_head_and_neck())
    >>> round(model.log_likelihood_, 2)
    -293.24
    """

    def make_family(self) -> Family:
        return lognormal.LogNormal()


class LogLogistic(LifetimeEstimator):
    """The log-logistic (Fisk) family: ``S(t) = 1 / (1 + (t / scale) ** shape)``.

    Choose it when the hazard rises and then falls (``shape > 1``), with a heavier tail than the
    lognormal's. ``scale`` is the median, and the mean is finite only if ``shape > 1``. For this
    family, accelerated failure time and proportional odds are the same model.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Bennett, S. (1983). Log-logistic regression models for survival data. Applied Statistics 32,
    165-171.

    Examples
    --------
    >>> from sksurvdist import LogLogistic, datasets
    >>> model = LogLogistic().fit(*datasets.load_head_and_neck())
    >>> round(model.log_likelihood_, 2)
    -292.38
    """

    def make_family(self) -> Family:
        return loglogistic.LogLogistic()


class Frechet(LifetimeEstimator):
    """The Frechet, or inverse Weibull, family: ``F(t) = exp(-(t / scale) ** -shape)``.

    Choose it when early failures are very rare and the upper tail is heavy. Its hazard rises and
    then falls. The log of the time has a largest extreme value (Gumbel) distribution.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Lewis, A. W. The Burr distribution as a general parametric family in survivorship and
    reliability theory applications. Thesis, directed by M. J. Symons.

    Examples
    --------
    >>> from sksurvdist import Frechet, datasets
    >>> model = Frechet().fit(*datasets.load_head_and_neck())
    >>> round(model.log_likelihood_, 2)
    -296.97
    """

    def make_family(self) -> Family:
        return frechet.Frechet()


class Gamma(LifetimeEstimator):
    """The gamma family: ``f(t)`` is proportional to ``t ** (shape - 1) * exp(-t / scale)``.

    Choose it when the hazard rises (``shape > 1``) or falls (``shape < 1``) and then levels off, at
    ``1 / scale``. With a whole ``shape`` it is the Erlang distribution: the time until that many
    random shocks. The parameters are SciPy's.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Lawless, J. F. (1982). Statistical Models and Methods for Lifetime Data. Wiley.

    Examples
    --------
    >>> from sksurvdist import Gamma, datasets
    >>> model = Gamma().fit(*datasets.load_head_and_neck())
    >>> round(model.log_likelihood_, 2)
    -297.12
    """

    def make_family(self) -> Family:
        return gamma.Gamma()


class Lomax(LifetimeEstimator):
    """The Lomax (Pareto type II) family: ``S(t) = (1 + t / scale) ** -shape``.

    Choose it when each unit has a constant hazard, but that hazard varies between units, so that
    the population's hazard falls. It tends to the exponential as ``shape`` grows.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Lomax, K. S. (1954). Business failures: another example of the analysis of failure data. Journal
    of the American Statistical Association 49, 847-852.

    Examples
    --------
    >>> from sksurvdist import Lomax, datasets
    >>> model = Lomax().fit(*datasets.load_head_and_neck())
    >>> round(model.log_likelihood_, 2)
    -295.26
    """

    def make_family(self) -> Family:
        return lomax.Lomax()


class Gompertz(LifetimeEstimator):
    """The Gompertz family, with the hazard ``h(t) = rate * exp(growth * t)``.

    Choose it when the hazard grows exponentially with age, as adult mortality does. ``growth`` may
    be negative, and then a fraction ``exp(rate / growth)`` never fails.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Gompertz, B. (1825). On the nature of the function expressive of the law of human mortality.
    Philosophical Transactions of the Royal Society of London 115, 513-583.

    Examples
    --------
    >>> from sksurvdist import Gompertz, datasets
    >>> model = Gompertz().fit(*datasets.load_aarset())
    >>> round(model.log_likelihood_, 2)
    -235.33
    """

    def make_family(self) -> Family:
        return gompertz.Gompertz()


class LinearHazard(LifetimeEstimator):
    """The linear hazard (linear failure rate) family: ``h(t) = rate + growth * t``.

    Choose it when random failures at a constant rate combine with steady wear. Neither parameter is
    negative. It is exponential at ``growth = 0``, and Rayleigh at ``rate = 0``.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Gehan and Siddiqui (1973), as described by Lewis.

    Examples
    --------
    >>> from sksurvdist import LinearHazard, datasets
    >>> model = LinearHazard().fit(*datasets.load_aarset())
    >>> round(model.log_likelihood_, 2)
    -238.06
    """

    def make_family(self) -> Family:
        return linear_hazard.LinearHazard()
