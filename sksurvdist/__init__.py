"""Parametric survival and reliability models as scikit-learn estimators."""

# Importing scikit-survival teaches Pipeline to pass on predict_survival_function.
import sksurv  # noqa: F401

from sksurvdist import (
    burr,
    datasets,
    families,
    inference,
    metrics,
    model_selection,
    nonparametric,
    plotting,
    reliability,
)
from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.distribution.background import BackgroundMortality
from sksurvdist.distribution.combining import first_of
from sksurvdist.distribution.competing import CompetingLifetime
from sksurvdist.distribution.multi_state import state_probabilities, time_in_states
from sksurvdist.estimators.base import LifetimeEstimator
from sksurvdist.estimators.classical import (
    Exponential,
    Frechet,
    Gamma,
    Gompertz,
    LinearHazard,
    LogLogistic,
    LogNormal,
    Lomax,
    Weibull,
)
from sksurvdist.estimators.competing import CompetingRisks
from sksurvdist.estimators.composite import (
    Exponentiated,
    Mixture,
    MixtureCure,
    PowerLawAdjusted,
    SharedFrailty,
    Shifted,
)
from sksurvdist.estimators.fitted import predict_distribution
from sksurvdist.estimators.flexible import PiecewiseExponential, RoystonParmar
from sksurvdist.estimators.generalized import (
    BurrIII,
    BurrX,
    BurrXII,
    ExponentiatedWeibull,
    GeneralizedF,
    GeneralizedGamma,
    GeneralizedWeibull,
)
from sksurvdist.estimators.path import predict_path
from sksurvdist.estimators.threshold import Homographic, LogGamma, Pareto
from sksurvdist.exceptions import (
    BoundaryWarning,
    FewFailuresWarning,
    IdentifiabilityWarning,
    SeparationWarning,
    TimeZeroWarning,
)
from sksurvdist.moved import keep_importable as _keep_importable
from sksurvdist.targets import make_interval_target, make_target
from sksurvdist.targets.competing import make_competing_target

__version__ = "0.1.0"

__all__ = [
    "BackgroundMortality",
    "BoundaryWarning",
    "BurrIII",
    "BurrX",
    "BurrXII",
    "CompetingLifetime",
    "CompetingRisks",
    "Exponential",
    "Exponentiated",
    "ExponentiatedWeibull",
    "FewFailuresWarning",
    "Frechet",
    "Gamma",
    "GeneralizedF",
    "GeneralizedGamma",
    "GeneralizedWeibull",
    "Gompertz",
    "Homographic",
    "IdentifiabilityWarning",
    "LifetimeDistribution",
    "LifetimeEstimator",
    "LinearHazard",
    "LogGamma",
    "LogLogistic",
    "LogNormal",
    "Lomax",
    "Mixture",
    "MixtureCure",
    "Pareto",
    "PiecewiseExponential",
    "PowerLawAdjusted",
    "RoystonParmar",
    "SeparationWarning",
    "SharedFrailty",
    "Shifted",
    "TimeZeroWarning",
    "Weibull",
    "burr",
    "datasets",
    "families",
    "first_of",
    "inference",
    "make_competing_target",
    "make_interval_target",
    "make_target",
    "metrics",
    "model_selection",
    "nonparametric",
    "plotting",
    "predict_distribution",
    "predict_path",
    "reliability",
    "state_probabilities",
    "time_in_states",
]

_keep_importable()
