import numpy as np
import pytest


@pytest.fixture(autouse=True)
def infinities_are_expected():
    """The optimiser runs as the engine calls it, where a step of zero has infinite room."""
    with np.errstate(divide="ignore", invalid="ignore"):
        yield
