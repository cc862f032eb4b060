"""A selector's bootstrap chooses the family anew in each sample."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sksurvdist as sd
from sksurvdist.inference import confidence_band
from sksurvdist.model_selection import FamilySelector
from tests.catalogue import make_data

FAMILIES = [sd.Weibull(), sd.LogNormal()]
SEEDED = {"method": "bootstrap", "n_resamples": 39, "random_state": 0}


@pytest.mark.parametrize("average", [False, True])
def test_the_band_spans_families_that_fit_alike(average):
    # Up to the 30% that fail the two families are alike, and far beyond they are not.
    life = np.random.default_rng(3).lognormal(size=150)
    y = sd.make_target(np.minimum(life, 0.6), life < 0.6)
    model = FamilySelector(FAMILIES, average=average).fit(None, y)
    assert model.weights_.min() > 0.2
    band = confidence_band(model, None, 0.999, kind="quantile", y_train=y, **SEEDED)
    weibull, lognormal = sorted(m.predict_distribution().ppf(0.999) for m in model.estimators_)
    assert band.lower < weibull < lognormal / 3 < lognormal < band.upper
    assert "choose the family anew" in band.method


def test_other_methods_say_that_they_take_the_choice_as_given():
    _, y = sd.datasets.load_aarset()
    model = FamilySelector(FAMILIES).fit(None, y)
    for method in "delta", "profile":
        band = confidence_band(model, None, 10, method=method, y_train=y)
        assert "taking the choice of family as given" in band.method


def test_through_pipelines_with_weights_and_delayed_entry():
    X, time, event = make_data(40)
    X, y = pd.DataFrame(X, columns=["age", "arm"]), sd.make_target(time, event, entry=time / 5)
    age = make_pipeline(make_column_transformer(("passthrough", [0])), sd.Weibull())
    options = {"X_train": X, "y_train": y, "conditional_after": 5, **SEEDED, "n_resamples": 9}
    counts, bands = 1 + np.arange(40) % 2, []
    for head in "passthrough", StandardScaler():
        model = make_pipeline(head, FamilySelector([age, sd.LogNormal()]))
        model.fit(X, y, familyselector__sample_weight=counts)
        bands.append(confidence_band(model, X[:2], [20], sample_weight=counts, **options))
    assert_allclose(*([band.lower, band.upper] for band in bands), rtol=1e-5)
    assert (bands[0].lower < bands[0].upper).all()
