"""The estimators of the families that have no settings of their own."""

from __future__ import annotations

from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.families import (
    burr_iii,
    burr_x,
    burr_xii,
    exponential,
    exponentiated_weibull,
    frechet,
    gamma,
    generalized_f,
    generalized_gamma,
    generalized_weibull,
    gompertz,
    linear_hazard,
    loglogistic,
    lognormal,
    lomax,
    weibull,
)
from sksurvdist.families.base.family import Family


class Exponential(LifetimeEstimator):
    """The exponential family: ``S = exp(-t / scale)``. Its hazard is constant.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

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
    """The Weibull family: ``S = exp(-(t / scale) ** shape)``.

    Its hazard rises if ``shape > 1`` and falls if ``shape < 1``.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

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
    """The lognormal family: ``log(t / scale)`` is normal with standard deviation ``sigma``.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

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
    """The log-logistic family: ``S = 1 / (1 + (t / scale) ** shape)``.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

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
    """The Frechet, or inverse Weibull, family: ``F = exp(-(t / scale) ** -shape)``.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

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
    """The gamma family, with ``shape`` and ``scale`` as in SciPy.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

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
    """The Lomax family: ``S = (1 + t / scale) ** -shape``. Its limit is the exponential.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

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
    """The Gompertz family: ``h = rate * exp(growth * t)``.

    With negative growth, some units never fail.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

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
    """The linear hazard family: ``h = rate + growth * t``, with neither negative.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    Examples
    --------
    >>> from sksurvdist import LinearHazard, datasets
    >>> model = LinearHazard().fit(*datasets.load_aarset())
    >>> round(model.log_likelihood_, 2)
    -238.06
    """

    def make_family(self) -> Family:
        return linear_hazard.LinearHazard()


class BurrXII(LifetimeEstimator):
    """Burr's type XII: ``S = (1 + (t / scale) ** c) ** -k``.

    It contains the log-logistic and Lomax families, and tends to the Weibull and Pareto ones.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    Examples
    --------
    >>> from sksurvdist import BurrXII, datasets
    >>> model = BurrXII().fit(*datasets.load_head_and_neck())
    >>> round(model.log_likelihood_, 2)
    -291.26
    """

    def make_family(self) -> Family:
        return burr_xii.BurrXII()


class BurrIII(LifetimeEstimator):
    """Burr's type III: ``F = (1 + (t / scale) ** -c) ** -k``.

    It contains the log-logistic family, and tends to the Frechet and power-function ones.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    Examples
    --------
    >>> from sksurvdist import BurrIII, datasets
    >>> model = BurrIII().fit(*datasets.load_head_and_neck())
    >>> round(model.log_likelihood_, 2)
    -291.94
    """

    def make_family(self) -> Family:
        return burr_iii.BurrIII()


class BurrX(LifetimeEstimator):
    """Burr's type X: ``F = (1 - exp(-(t / scale) ** 2)) ** power``.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    Examples
    --------
    >>> from sksurvdist import BurrX, datasets
    >>> model = BurrX().fit(*datasets.load_aarset())
    >>> round(model.log_likelihood_, 2)
    -234.57
    """

    def make_family(self) -> Family:
        return burr_x.BurrX()


class GeneralizedGamma(LifetimeEstimator):
    """The generalized gamma family in Prentice's form, with ``sigma``, ``q`` and ``scale``.

    It is Weibull at ``q = 1``, lognormal at 0, Frechet at -1, and gamma at ``q = sigma``.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    Examples
    --------
    >>> from sksurvdist import GeneralizedGamma, datasets
    >>> model = GeneralizedGamma().fit(*datasets.load_head_and_neck())
    >>> round(model.log_likelihood_, 2)
    -293.23
    """

    def make_family(self) -> Family:
        return generalized_gamma.GeneralizedGamma()


class GeneralizedF(LifetimeEstimator):
    """The generalized F family in Prentice's form, with ``sigma``, ``q``, ``p`` and ``scale``.

    It contains both Burr families. At ``p = 0`` it is the generalized gamma.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    Examples
    --------
    >>> from sksurvdist import GeneralizedF, datasets
    >>> model = GeneralizedF().fit(*datasets.load_insulating_fluid())
    >>> round(model.log_likelihood_, 2)
    -300.32
    """

    def make_family(self) -> Family:
        return generalized_f.GeneralizedF()


class ExponentiatedWeibull(LifetimeEstimator):
    """The exponentiated Weibull family: ``F = (1 - exp(-(t / scale) ** shape)) ** power``.

    Its hazard can rise, fall, peak or form a bathtub.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    Examples
    --------
    >>> from sksurvdist import ExponentiatedWeibull, datasets
    >>> model = ExponentiatedWeibull().fit(*datasets.load_head_and_neck())
    >>> round(model.log_likelihood_, 2)
    -293.06
    """

    def make_family(self) -> Family:
        return exponentiated_weibull.ExponentiatedWeibull()


class GeneralizedWeibull(LifetimeEstimator):
    """The generalized Weibull family: ``S = (1 - lam * (t / scale) ** shape) ** (1 / lam)``.

    It is Weibull at ``lam = 0`` and Burr XII below. From there to 1, life has an upper end.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    Examples
    --------
    >>> from sksurvdist import GeneralizedWeibull, datasets
    >>> model = GeneralizedWeibull().fit(*datasets.load_appliances())
    >>> round(model.log_likelihood_, 2)
    -520.29
    """

    def make_family(self) -> Family:
        return generalized_weibull.GeneralizedWeibull()
