"""Tiny and odd samples: each fit is finite, or warns, or is refused in our own words.

For a wider sweep, run ``python -m tests.estimators.test_odd_samples FIRST_SEED LAST_SEED``.
"""

import linecache
import sys
import traceback
import warnings

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

import sksurvdist as sd
from tests.catalogue import ESTIMATORS, effects_of, name_of
from tests.marks import slow

OUR_WARNINGS = (ConvergenceWarning, *(getattr(sd, name) for name in sd.exceptions.__all__))
NO_MAXIMUM = {ConvergenceWarning, sd.BoundaryWarning, sd.SeparationWarning}
MODELS = [clone(e).set_params(effect=effect) for e in ESTIMATORS for effect in effects_of(e)]


def one_of(rng, *choices):
    return choices[rng.integers(len(choices))]


def odd_times(rng, n):
    plain = rng.weibull(1.5, n)
    return one_of(
        rng,
        10 * plain,
        np.ceil(3 * plain),
        np.floor(3 * plain),
        rng.choice([2.0, 7.0], n),
        10 ** rng.uniform(-150, 150, n),
        10 ** rng.uniform(0, 300, n),
        plain * one_of(rng, 1e-290, 1e290),
        5 + plain * one_of(rng, 1e-13, 1e-6),
        np.append(1 + plain[1:], one_of(rng, 1e-100, 1e100)),
    )


def odd_target(rng, time):
    n = len(time)
    event = one_of(rng, np.ones(n, bool), rng.random(n) < 0.7, time <= np.median(time))
    if rng.random() < 0.1:
        event = np.arange(n) == 0
    lower, upper = time.copy(), np.where(event, time, np.inf)
    kind = np.where(event, rng.choice(one_of(rng, [0], [0], [0, 1, 2], [1], [2], [1, 2]), n), 0)
    lower[kind == 1] = 0
    upper[kind == 2] *= 1 + one_of(rng, 1e-13, 0.5, 1e6)
    entry = lower * (rng.random(n) < 0.7) * one_of(rng, 0, 0, 0, rng.random(n), 1 - 1e-9)
    return sd.make_interval_target(lower, upper, entry=entry), event


def odd_columns(rng, time, event):
    n, normal = len(time), rng.normal(size=len(time))
    columns = [
        normal,
        rng.normal(size=n) * one_of(rng, 1e-150, 1e150),
        1e12 + rng.normal(size=n),
        np.append(normal[1:], 1e9),
        np.ones(n),
        np.arange(n) == 0,
        rng.random(n) < 0.5,
        event,
        np.log(np.where(time > 0, time, 1)),
    ]
    chosen = rng.integers(len(columns), size=one_of(rng, 0, 1, 1, 2))
    return np.column_stack([columns[j] for j in chosen]).astype(float) if len(chosen) else None


def odd_case(seed):
    """Return a model, X, y and weights. Consecutive seeds go through all the models."""
    rng, model = np.random.default_rng(seed), clone(MODELS[seed % len(MODELS)])
    n = one_of(rng, 2, 3, 5, 8, 8, 12, 12, 25)
    time = odd_times(rng, n)
    if "threshold" in model.get_params() and rng.random() < 0.9:
        time = time + 1
    y, event = odd_target(rng, time)
    X = odd_columns(rng, time, event)
    uneven = [1 + rng.poisson(2, n), 10 ** rng.uniform(-8, 8, n), np.arange(n) % 3]
    weight = one_of(rng, *[None] * 5, *uneven, np.full(n, one_of(rng, 1e-100, 1e100)))
    if X is not None and rng.random() < 0.2:
        model.set_params(alpha=0.05, l1_ratio=one_of(rng, 0.0, 1.0))
    if X is not None and rng.random() < 0.1:
        model.set_params(shape_features=[0])
    return model, X, y, weight


def is_our_refusal(error):
    frame, line = list(traceback.walk_tb(error.__traceback__))[-1]
    statement = linecache.getline(frame.f_code.co_filename, line).strip()
    return frame.f_globals["__name__"].startswith("sksurvdist") and statement.startswith("raise")


def check(seed):
    """Return whether the case had a fit."""
    model, X, y, weight = odd_case(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        for category in OUR_WARNINGS:
            warnings.simplefilter("always", category)
        try:
            model.fit(X, y, weight)
        except ValueError as error:
            if not is_our_refusal(error):
                raise
            return False
        law = model.predict_distribution(X)
        times = np.append(model.unique_times_, [0, 1e-300, 1e300, np.inf])
        results = {
            "predict": model.predict(X),
            "survival": law.sf(times),
            "hazard": law.hazard(times),
            "density": law.pdf(times),
            "median": law.median(),
            "params": list(model.params_.values()),
            "intercept": model.intercept_,
            "likelihood": model.log_likelihood(X, y, weight),
            "criteria": [model.log_likelihood_, model.aic_, model.bic_],
        }
        warnings.simplefilter("ignore", sd.FewFailuresWarning)
        model.summary()
    for name, result in results.items():
        assert not np.isnan(result).any(), f"NaN in {name}"
    assert ((results["survival"] >= 0) & (results["survival"] <= 1)).all(), "no probability"
    # Each warning excuses only the fault that it names.
    warned = {warning.category for warning in caught}
    # A warning that a coefficient may be infinite takes the place of one about convergence.
    unfinished = NO_MAXIMUM | {sd.IdentifiabilityWarning}
    assert model.converged_ or warned & unfinished, "silently unconverged"
    if not warned & NO_MAXIMUM:
        assert np.isfinite([model.log_likelihood_, *model.coef_]).all(), "silently infinite"
        assert np.isfinite(results["likelihood"]), "its own data are impossible"
    return True


def is_small(model):
    return len(model.make_family().names) < 3


@pytest.mark.parametrize(
    "index",
    [
        slow(k, when=not is_small(m) or m.effect in ("po", "prh"), id=name_of(m))
        for k, m in enumerate(MODELS)
    ],
)
def test_odd_sample(index):
    """Each model meets samples until it has fitted one, since it may refuse most of them."""
    assert any(check(index + k * len(MODELS)) for k in range(20))


@pytest.mark.slow
@pytest.mark.parametrize("model", [m for m in MODELS if is_small(m)], ids=name_of)
def test_more_odd_samples(model):
    fitted = [check(MODELS.index(model) + k * len(MODELS)) for k in range(20, 26)]
    assert any(fitted)


@pytest.mark.parametrize("seed", [33, 5094, 5564, 6311])
def test_sample_that_once_broke_a_fit(seed):
    assert check(seed)


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        try:
            check(seed)
        except Exception as fault:
            print(seed, name_of(odd_case(seed)[0]), repr(fault))
