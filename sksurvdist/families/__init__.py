"""The lifetime distributions, one a file, and the kit for adding one of your own.

Subclass `Family`, and return it from the ``make_family`` of a subclass of
`sksurvdist.LifetimeEstimator`. The functions exported here carry derivatives through a formula.
"""

from sksurvdist.families.base.check import check_family
from sksurvdist.families.base.curves import (
    Curve,
    Formulas,
    FromHazard,
    FromOdds,
    Reflected,
    Restricted,
    Transformed,
)
from sksurvdist.families.base.family import Family, SubModel
from sksurvdist.families.base.hints import Hints, LimitingPath, Pilot, StartGrid
from sksurvdist.families.base.location_scale import standardise
from sksurvdist.families.base.parameters import (
    LOG,
    PROBABILITY,
    Bound,
    Link,
    Parameter,
    non_negative,
    real,
    scale,
    steepness,
    up_to_infinity,
)
from sksurvdist.numerics.autodiff import maximum, minimum, value, where
from sksurvdist.numerics.special.elementary import (
    log1mexp,
    log1p_ratio,
    log_exprel,
    log_mix,
    log_ndtr,
    logaddexp,
    softplus,
)
from sksurvdist.numerics.special.gamma_function import log_gamma

__all__ = [
    "LOG",
    "PROBABILITY",
    "Bound",
    "Curve",
    "Family",
    "Formulas",
    "FromHazard",
    "FromOdds",
    "Hints",
    "LimitingPath",
    "Link",
    "Parameter",
    "Pilot",
    "Reflected",
    "Restricted",
    "StartGrid",
    "SubModel",
    "Transformed",
    "check_family",
    "log1mexp",
    "log1p_ratio",
    "log_exprel",
    "log_gamma",
    "log_mix",
    "log_ndtr",
    "logaddexp",
    "maximum",
    "minimum",
    "non_negative",
    "real",
    "scale",
    "softplus",
    "standardise",
    "steepness",
    "up_to_infinity",
    "value",
    "where",
]
