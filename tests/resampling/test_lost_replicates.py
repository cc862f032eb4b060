"""Whatever loses replicates says how many, and what that does to its result."""

import numpy as np
import pytest
from sklearn.exceptions import FitFailedWarning

import sksurvdist as sd
from sksurvdist import inference
from sksurvdist import model_selection as ms

# Two failures in twenty: a sample from the fit has none with probability 0.9 ** 20, or 12%.
Y, COUNTS = sd.make_target([400, 700, 1000], [1, 1, 0]), [1, 1, 18]
MODEL = sd.Exponential().fit(None, Y, sample_weight=COUNTS)
OPTIONS = {"sample_weight": COUNTS, "n_resamples": 99, "random_state": 0}
BOOTSTRAP = {"method": "bootstrap", **OPTIONS}
PAIR = sd.Exponential(), sd.Weibull()
TRUTH = MODEL.predict_distribution()
CALLS = {
    "band": lambda: inference.confidence_band(MODEL, None, 500, y_train=Y, **BOOTSTRAP),
    "intervals": lambda: inference.confidence_intervals(MODEL, None, Y, **BOOTSTRAP),
    "nested": lambda: ms.likelihood_ratio_test(*PAIR, None, Y, **BOOTSTRAP),
    "exact": lambda: ms.exponentiality_test(Y, method="exact", **OPTIONS),
    "fit": lambda: ms.goodness_of_fit_test(sd.Exponential(), None, Y, **OPTIONS),
    "cox": lambda: ms.separate_families_test(sd.Weibull(), sd.LogNormal(), None, Y, **OPTIONS),
    "power": lambda: ms.simulate_statistic(
        *PAIR, TRUTH, 20, censoring={"end": 1000}, n_resamples=99, random_state=0
    ),
}
EFFECTS = {"band": "too narrow", "intervals": "too narrow", "power": "power"}


@pytest.mark.parametrize("name", CALLS)
def test_losses_are_reported(name):
    with pytest.warns(FitFailedWarning, match=EFFECTS.get(name, "p-value")) as caught:
        result = CALLS[name]()
    n_failed = result.attrs["n_failed"] if name == "intervals" else result.n_failed
    assert n_failed > 3
    (warning,) = caught
    assert str(warning.message).startswith(f"{n_failed} of 99 replicates")
    assert warning.filename == __file__


def test_a_small_loss_is_reported():
    # With four failures in twenty, a sample has none with probability 0.8 ** 20, or 1%.
    y = sd.make_target([*np.linspace(100, 900, 4), *[1000] * 16], [1] * 4 + [0] * 16)
    model = sd.Exponential().fit(None, y)
    with pytest.warns(FitFailedWarning, match=r"^\d+ of 600"):
        band = inference.confidence_band(
            model, None, 500, method="bootstrap", y_train=y, n_resamples=600, random_state=0
        )
    assert f"without {band.n_failed} of 600" in band.method
