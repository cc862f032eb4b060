"""The one fitting engine: observations -> blocks -> likelihood -> search -> `Fit`.

Nothing here parses input or issues a warning, so resampling loops call it directly.
"""

from sksurvdist.fitting.data.dataset import Dataset, prepare
from sksurvdist.fitting.engine import fit_dataset
from sksurvdist.fitting.result import Fit
from sksurvdist.fitting.specification import Specification

__all__ = ["Dataset", "Fit", "Specification", "fit_dataset", "prepare"]
