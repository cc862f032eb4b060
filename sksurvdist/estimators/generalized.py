"""The estimators of Burr's families, and of others that generalise the classical ones."""

from __future__ import annotations

from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.families import (
    burr_iii,
    burr_x,
    burr_xii,
    exponentiated_weibull,
    generalized_f,
    generalized_gamma,
    generalized_weibull,
)
from sksurvdist.families.base.family import Family


class BurrXII(LifetimeEstimator):
    """Burr's type XII (Singh-Maddala) family: ``S(t) = (1 + (t / scale) ** c) ** -k``.

    Choose it when the upper tail may be heavier than a Weibull's. Its hazard falls if ``c <= 1``,
    and otherwise rises and then falls. It contains the log-logistic (``k = 1``) and the Lomax
    (``c = 1``), and tends to the Weibull as ``k`` grows and to the Pareto as ``k`` shrinks.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Burr, I. W. (1942). Cumulative frequency functions. Annals of Mathematical Statistics 13,
    215-232.

    Lewis, A. W. The Burr distribution as a general parametric family in survivorship and
    reliability theory applications. Thesis, directed by M. J. Symons.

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
    """Burr's type III (Dagum) family: ``F(t) = (1 + (t / scale) ** -c) ** -k``.

    Choose it when the upper tail is heavy and the early failures need a shape of their own. It is
    the distribution of the reciprocal of a Burr XII time. It contains the log-logistic (``k = 1``),
    and tends to the Frechet as ``k`` grows and to the power-function distribution as ``k`` shrinks.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Burr, I. W. (1942). Cumulative frequency functions. Annals of Mathematical Statistics 13,
    215-232.

    Lewis, A. W. The Burr distribution as a general parametric family in survivorship and
    reliability theory applications. Thesis, directed by M. J. Symons.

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
    """Burr's type X family: ``F(t) = (1 - exp(-(t / scale) ** 2)) ** power``.

    Choose it for a bathtub hazard (``power < 1/2``) or a rising one, with only two parameters. It
    is also called the generalized Rayleigh distribution, and is the Rayleigh at ``power = 1``.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Burr, I. W. (1942). Cumulative frequency functions. Annals of Mathematical Statistics 13,
    215-232.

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

    ``(t / scale) ** (q / sigma) / q ** 2`` has a gamma distribution with shape ``1 / q ** 2``. In
    flexsurv's terms, ``mu = log(scale)`` and ``Q = q``.

    Choose it when you do not know the hazard's shape: it can rise, fall, peak or form a bathtub. It
    is Weibull at ``q = 1``, lognormal at ``q = 0``, Frechet at ``q = -1``, and gamma at
    ``q = sigma``, so it also serves to test those families.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Prentice, R. L. (1974). A log gamma model and its maximum likelihood estimation. Biometrika 61,
    539-544.

    Cox, C., Chu, H., Schneider, M. and Munoz, A. (2007). Parametric survival analysis and taxonomy
    of hazard functions for the generalized gamma distribution. Statistics in Medicine 26,
    4352-4374.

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

    With ``d = sqrt(q ** 2 + 2 * p)``, ``(t / scale) ** (d / sigma)`` has an F distribution on
    ``4 / (d * (d + q))`` and ``4 / (d * (d - q))`` degrees of freedom.

    Choose it, given many failures, to check a smaller family. It contains Burr XII and Burr III,
    and is the generalized gamma at ``p = 0``.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Prentice, R. L. (1975). Discrimination among some parametric models. Biometrika 62, 607-614.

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
    """The exponentiated Weibull family: ``F(t) = (1 - exp(-(t / scale) ** shape)) ** power``.

    Choose it when the hazard may turn. The hazard is a bathtub if ``shape > 1 > shape * power``,
    rises and then falls if ``shape < 1 < shape * power``, and is otherwise monotone. It is Weibull
    at ``power = 1``.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Mudholkar, G. S. and Srivastava, D. K. (1993). Exponentiated Weibull family for analyzing
    bathtub failure-rate data. IEEE Transactions on Reliability 42, 299-302.

    Gupta, R. C. and Wu, H. Analyzing survival data by proportional reversed hazard model.
    University of Maine.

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
    """The generalized Weibull family: ``S(t) = (1 - lam * (t / scale) ** shape) ** (1 / lam)``.

    Choose it when life may have an upper limit, as it does for ``0 < lam < 1``. The hazard is then
    a bathtub if ``shape < 1``. It is Weibull at ``lam = 0``, and Burr XII for ``lam < 0``.

    Parameters
    ----------
    %(parameters)s

    %(attributes)s

    References
    ----------
    Mudholkar, G. S., Srivastava, D. K. and Kollia, G. D. (1996). A generalization of the Weibull
    distribution with application to the analysis of survival data. Journal of the American
    Statistical Association 91, 1575-1583.

    Examples
    --------
    >>> from sksurvdist import GeneralizedWeibull, datasets
    >>> model = GeneralizedWeibull().fit(*datasets.load_appliances())
    >>> round(model.log_likelihood_, 2)
    -520.29
    """

    def make_family(self) -> Family:
        return generalized_weibull.GeneralizedWeibull()
