"""Degrees of freedom count only the parameters that the data determine."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import sparse, stats
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline

import sksurvdist as sd
from sksurvdist.model_selection import grouped_chi2_test, likelihood_ratio_test, wald_test
from tests.catalogue import make_data

pytestmark = [
    pytest.mark.filterwarnings(f"ignore::sksurvdist.{name}Warning")
    for name in ("Separation", "Identifiability", "Boundary")
]

X, TIME, EVENT = make_data()
Y = sd.make_target(TIME, EVENT)
LOW, HIGH = np.repeat([[1, 0, 0], [0, 0, 1]], [3, 5, 5], axis=1)
FAILING = "300 500 700 900 1000+ 50 120 200 350 600"


def asymptotic(null, alternative, X, y):
    return likelihood_ratio_test(null, alternative, X, y, method="asymptotic")


def on(columns, model):
    return make_pipeline(make_column_transformer(("passthrough", columns)), model)


@pytest.mark.parametrize("family", [sd.Weibull, sd.LogNormal, sd.LogLogistic, sd.Gamma])
@pytest.mark.parametrize("survivors", ["1000+ 1000+ 1000+", "400+ 800+ 1000+"])
@pytest.mark.parametrize("first", [LOW, 1 - LOW - HIGH], ids=["own column", "reference group"])
def test_a_group_without_failures_has_no_shape(family, survivors, first):
    groups = np.column_stack([first, HIGH])
    y = sd.make_target(f"{survivors} {FAILING}".split())
    result = asymptotic(family(), family(shape_features=[0, 1]), groups, y)
    without = asymptotic(family(), family(shape_features=[0]), HIGH[3:, None], y[3:])
    assert result.df == without.df == 1
    assert result.pvalue == approx(without.pvalue, rel=1e-3)


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_an_infinite_coefficient_counts(container):
    y = sd.make_target(f"400+ 800+ 1000+ {FAILING}".split())
    groups = container(np.column_stack([LOW, HIGH]))
    assert asymptotic(on([1], sd.Weibull()), sd.Weibull(), groups, y).df == 1
    assert asymptotic(on([1], sd.Weibull()), sd.Weibull(shape_features=[0]), groups, y).df == 1


def test_each_separated_group_counts_once():
    y = sd.make_target(f"400+ 800+ 1000+ 600+ 700+ 900+ {FAILING}".split())
    groups = np.repeat(np.eye(4), [3, 3, 5, 5], axis=0)[:, 1:]
    assert asymptotic(on([], sd.Weibull()), sd.Weibull(shape_features=[0, 1, 2]), groups, y).df == 4


def test_nothing_to_test():
    y = sd.make_target(f"400+ 800+ 1000+ {FAILING}".split())
    with pytest.raises(ValueError, match="determine none"):
        asymptotic(sd.Weibull(), sd.Weibull(shape_features=[0]), LOW[:, None], y)


def test_constant_and_collinear_covariates_do_not_count():
    wide = np.column_stack([X, 1 - X[:, 1], np.ones(len(X))])
    result = asymptotic(on([0], sd.Weibull()), sd.Weibull(shape_features=[1, 2, 3]), wide, Y)
    assert result.df == 2 and result.pvalue == approx(stats.chi2.sf(result.statistic, 2))


def test_a_covariate_that_varies_only_among_separated_rows_does_not_count():
    y = sd.make_target(TIME, EVENT & (X[:, 1] == 0))
    wide = np.column_stack([X, X[:, 0] * X[:, 1]])
    assert asymptotic(on([1], sd.Weibull()), sd.Weibull(), wide, y).df == 1


def test_a_piece_with_no_unit_at_risk_does_not_count():
    seen, beyond = (sd.PiecewiseExponential(breakpoints=b) for b in ([10, 20], [10, 20, 500]))
    results = [asymptotic(sd.Exponential(), pieces, None, Y) for pieces in (seen, beyond)]
    assert [result.df for result in results] == [2, 2]
    results = [grouped_chi2_test(pieces, Y, [5, 10, 15, 20, 30]) for pieces in (seen, beyond)]
    assert [result.df for result in results] == [2, 2]
    assert results[1].pvalue == approx(results[0].pvalue, rel=1e-4)


def test_two_inspections_determine_two_parameters():
    y = sd.make_interval_target([0, 10, 20], [10, 20, np.inf])
    options = {"method": "asymptotic", "sample_weight": [20, 50, 30]}
    two, three = (
        likelihood_ratio_test(sd.Exponential(), family, None, y, **options)
        for family in (sd.Weibull(), sd.GeneralizedGamma())
    )
    assert three.df == 1 and three.pvalue == approx(two.pvalue, rel=1e-4)


def test_a_parameter_on_a_boundary_counts():
    X, y = sd.datasets.load_aarset()
    assert asymptotic(sd.Exponential(), sd.BurrXII(), X, y).df == 2
    assert grouped_chi2_test(sd.BurrXII(), y, [5, 20, 60, 80, 85]).df == 2


@pytest.mark.parametrize("names", [["shape:low"], ["shape:low", "shape:high"], ["copy"]])
def test_wald_refuses_what_is_not_determined(names):
    groups = pd.DataFrame({"low": LOW, "high": HIGH, "copy": HIGH})
    y = sd.make_target(f"1000+ 1000+ 1000+ {FAILING}".split())
    model = sd.Weibull(shape_features=["low", "high"]).fit(groups, y)
    with pytest.raises(ValueError, match=f"{names[0]} has no standard error"):
        wald_test(model, dict.fromkeys(names, 0))
