import numpy as np
import pytest


@pytest.fixture(autouse=True)
def _quiet_floats():
    """Run as the package's own callers do: these functions reach infinities on purpose."""
    with np.errstate(all="ignore"):
        yield
