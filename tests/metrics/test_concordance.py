"""Concordance against scikit-survival, R, and its definition pair by pair."""

import numpy as np
import pytest
from scipy.stats import CensoredData, kendalltau
from sksurv.metrics import concordance_index_censored

from sksurvdist.metrics import concordance_index
from sksurvdist.targets import make_interval_target, make_target

RISKS = {
    "continuous": lambda rng, n: rng.normal(size=n),
    "few values": lambda rng, n: rng.integers(-1, 3, n).astype(float),
    "constant": lambda rng, n: np.zeros(n),
    "signed zeros": lambda rng, n: rng.choice([-0.0, 0.0, 1.0, -1.0], n),
    "chained near ties": lambda rng, n: rng.normal(size=n) * 3e-8,
    "at the tolerance": lambda rng, n: rng.integers(-9, 9, n) * 1e-8 + rng.choice([0, 0.3], n),
    "last bits only": lambda rng, n: 1e12 + rng.integers(0, 40, n) * np.spacing(1e12),
}


def by_definition(lower, upper, entry, weight, risk):
    failed_by = upper[:, None]
    outlived = (lower > failed_by) | ((lower == failed_by) & (lower < upper))
    at_risk = (entry < failed_by) | (entry == 0)
    pairs = outlived * at_risk * np.outer(weight, weight)
    gap = risk[:, None] - risk
    return (pairs * np.where(abs(gap) <= 1e-8, 0.5, gap > 0)).sum() / pairs.sum()


@pytest.mark.parametrize("kind", RISKS)
@pytest.mark.parametrize("n", [8, 64, 301])
@pytest.mark.parametrize("tied_times", [False, True])
def test_equals_scikit_survival(kind, n, tied_times):
    rng = np.random.default_rng(n)
    time = rng.integers(0, 6, n) if tied_times else rng.exponential(size=n)
    event, risk = rng.random(n) < 0.7, RISKS[kind](rng, n)
    expected = concordance_index_censored(event, time, risk)[0]
    assert concordance_index(make_target(time, event), risk) == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize("kind", RISKS)
@pytest.mark.parametrize("seed", range(4))
def test_any_censoring_with_entry_and_weights(kind, seed):
    rng, n = np.random.default_rng(seed), 150
    lower = rng.integers(0, 9, n).astype(float)
    upper = lower + rng.choice([0, 1, 3, np.inf], n)
    entry = rng.integers(0, lower + 1).astype(float)
    entry[entry == upper] = 0
    weight, risk = rng.exponential(size=n) * (rng.random(n) < 0.9), RISKS[kind](rng, n)
    found = concordance_index(make_interval_target(lower, upper, entry=entry), risk, weight)
    assert found == pytest.approx(by_definition(lower, upper, entry, weight, risk), abs=1e-13)


def test_delayed_entry_equals_r():
    # survival::concordance(Surv(entry, time, event) ~ risk, reverse = TRUE)
    i = np.arange(1, 41)
    entry = i * 3 % 7
    y = make_target(entry + 1 + i * 5 % 11, i % 4 != 0, entry=entry)
    assert concordance_index(y, i * 7 % 13) == pytest.approx(0.732104121475054, abs=1e-12)


def test_many_rows_equal_kendalls_tau():
    rng = np.random.default_rng(0)
    risk = rng.permutation(70_000)
    time = np.exp(rng.normal(size=len(risk)) - risk / 20_000)
    expected = (1 - kendalltau(time, risk).statistic) / 2
    assert concordance_index(time, risk) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_weights_equal_repeated_rows(unit):
    rng = np.random.default_rng(1)
    y = make_target(rng.integers(1, 9, 50), rng.random(50) < 0.6)
    risk, count = rng.integers(0, 5, 50), rng.integers(0, 4, 50)
    expected = concordance_index(y.repeat(count), risk.repeat(count))
    assert concordance_index(y, risk, count * unit) == pytest.approx(expected, abs=1e-14)


def test_infinite_risks_have_ranks():
    assert concordance_index([1, 2, 3, 4], [np.inf, np.inf, 0, -np.inf]) == 5.5 / 6


@pytest.mark.parametrize(
    ("y", "weight"),
    [
        (make_target([1, 2], [0, 0]), None),
        (make_target([1, 2], [0, 1]), None),
        (make_target([2, 2]), None),
        (make_target([1, 2]), [1, 0]),
        (make_target([1, 2], entry=[0, 1]), None),
        (make_interval_target([0, 1], [2, 3]), None),
    ],
)
def test_no_comparable_pair(y, weight):
    with pytest.raises(ValueError, match="no comparable pairs"):
        concordance_index(y, [1, 2], weight)


@pytest.mark.parametrize(
    ("y", "risk", "message"),
    [
        ([1, 2], [1, np.nan], "risk contains NaN.*row 1"),
        ([1, 2], [1, 2, 3], "lengths are 3 and 2"),
        ([1, 2], np.eye(2), "risk should be a 1d array"),
        (CensoredData([1], right=[2]), [1, 2], "forgets their order"),
    ],
)
def test_refusals(y, risk, message):
    with pytest.raises(ValueError, match=message):
        concordance_index(y, risk)
