import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import peers
from tests.marks import slow

RECORDS = [r for r in peers.RECORDS if r["variant"] != "robust"]


@pytest.mark.parametrize(
    "record",
    [slow(r, when=peers.name_of(r) == "whas500-plain-genf") for r in RECORDS],
    ids=peers.name_of,
)
def test_fit_agrees_with_r(record):
    X, y, weight = peers.data_of(record)
    model = peers.estimator_of(record).fit(X, y, weight)
    assert model.converged_
    assert model.log_likelihood_ == pytest.approx(record["log_likelihood"], abs=1e-5)
    assert model.log_likelihood(X, y, weight) == pytest.approx(model.log_likelihood_, abs=1e-8)

    # flexsurv's gamma coefficients act on the rate.
    coef = np.multiply(record["coef"], -1 if record["family"] == "gamma" else 1)
    assert_allclose(model.coef_, coef, rtol=1e-4)
    assert_allclose(model.summary().loc[record["columns"], "se"], record["coef_se"], rtol=1e-4)
    medians = [median or np.inf for median in record["median_first_rows"]]
    assert_allclose(model.predict_distribution(X[:3]).median(), medians, rtol=1e-4)
    survival = record["survival_first_rows"]
    predicted = model.predict_survival_function(X[:3], times=survival["times"])
    assert_allclose(predicted, survival["values"], rtol=1e-4)
    if "knots" in record:
        assert_allclose(model.knots_, record["knots"], rtol=1e-12)
    if "anc_coef" in record:
        table = model.summary().iloc[-len(record["anc_columns"]) :]
        assert_allclose(table["estimate"], record["anc_coef"], rtol=1e-4)
        assert_allclose(table["se"], record["anc_coef_se"], rtol=1e-4)
