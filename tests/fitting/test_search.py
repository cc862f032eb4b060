"""The search ends at the highest maximum, names its boundary, and refuses only what has none."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy import inf
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.base import clone

import sksurvdist as sd
from sksurvdist.fitting.likelihood.objective import Objective
from tests.benchmarks.tools import make_data
from tests.studies import sweep

#: Ten early failures, and survivors whose number the tests vary.
EARLY = sd.make_target([1, 70, 120, 150, 180, 180, 190, 200, 215, 220, 60000], [1] * 10 + [0])


def fit_to_boundary(model, X, y, weight=None):
    with pytest.warns(sd.BoundaryWarning):
        return model.fit(X, y, sample_weight=weight)


def pareto_maximum(weight):
    """The threshold is the first time, 1, and the shape is failures over total log time."""
    log_time = np.log(EARLY["time"])
    return 10 * (np.log(10 / (weight @ log_time)) - 1) - log_time[:10].sum()


@pytest.mark.parametrize("model", [sd.BurrXII(), sd.GeneralizedGamma(), sd.GeneralizedWeibull()])
@pytest.mark.parametrize("survivors", [400, 4000])
def test_a_limit_is_reached_under_heavy_censoring(model, survivors):
    weight = np.array([1] * 10 + [survivors])
    fitted = fit_to_boundary(clone(model), None, EARLY, weight)
    assert fitted.boundary_ == "Pareto"
    assert fitted.log_likelihood_ == pytest.approx(pareto_maximum(weight), abs=0.012)


@pytest.mark.slow
def test_a_fit_above_a_limit_does_not_name_it():
    weight = np.array([1] * 10 + [4000])
    model = fit_to_boundary(sd.GeneralizedF(), None, EARLY, weight)
    assert model.log_likelihood_ > pareto_maximum(weight) + 0.1
    assert model.boundary_ == "LogLaplace"


def test_a_mixture_finds_a_narrow_component_among_many_survivors():
    model = sd.Mixture([sd.Weibull(), sd.Weibull()]).fit(None, EARLY, sample_weight=[1] * 10 + [40])
    assert model.boundary_ is None
    assert model.log_likelihood_ == pytest.approx(-78.255679, abs=1e-5)


def test_a_step_and_a_cured_share_on_current_status_data():
    """Four survive to 5.69, and of the five inspected later, three have failed."""
    lower, upper = [0.154, 3.76, 4.72, 5.69, 8.61, 28.4, 0, 0, 0], [inf] * 6 + [5.94, 15.2, 28.4]
    model = fit_to_boundary(
        sd.MixtureCure(sd.Weibull()), None, sd.make_interval_target(lower, upper)
    )
    assert model.log_likelihood_ == pytest.approx(3 * np.log(0.6) + 2 * np.log(0.4), abs=1e-6)


def test_a_pole_under_reversed_hazards_warns():
    x = np.c_[[-1.0, -1.2, -0.3, 0.5, 0.8, 0.0, -0.2, 0.9]]
    y = sd.make_target([0.0703, 2.14, 2.61, 2.7, 6.15, 6.27, 6.27, 6.27], [1] * 5 + [0] * 3)
    free = fit_to_boundary(sd.BurrXII(effect="prh"), x, y)
    assert (
        free.log_likelihood_ > sd.BurrXII(effect="prh", fixed={"c": 1e4}).fit(x, y).log_likelihood_
    )


def test_second_maxima_with_delayed_entry():
    x, entry = np.c_[[0.9, -0.7, 1.5, 0.8, 0.6, -1.0]], [9.07, 6.1, 21.0, 9.31, 8.21, 6.82]
    y = sd.make_target([9.98, 14.1, 29.0, 37.2, 42.1, 49.0], [1, 1, 1, 0, 1, 0], entry=entry)
    time = [2.49, 2.48, 16.9, 4.92, 8.38, 5.12, 2.65, 4.91, 15.6, 4.8, 13.4, 8.72, 11.8, 1.38, 32.6]
    entry = [1.97, 1.99, 5.16, 2.76, 3.53, 1.38, 1.75, 1.52, 3.36, 1.3, 2.2, 2.65, 9.6, 1.03, 2.15]
    burr = sd.make_target(time, [1, 1, 0, 0, 1, 0, 1, 1, 0, 1, 0, 1, 1, 1, 1], entry=entry)
    with warnings.catch_warnings(action="ignore", category=sd.BoundaryWarning):
        assert sd.LogNormal(effect="po").fit(x, y).log_likelihood_ > -16.345
        free, limit = (model.fit(None, burr) for model in (sd.BurrXII(), sd.Pareto()))
    assert free.boundary_ == "Pareto" and free.log_likelihood_ > -30.51
    assert free.log_likelihood_ == pytest.approx(limit.log_likelihood_, abs=1e-4)


def test_a_threshold_that_runs_to_zero_is_on_a_boundary():
    """Only the left-censored rows are seen from time zero, and an earlier start suits them."""
    lower, upper = [0, 0, 4, 6, 9, 20], [3, 8, 4, 6, 9, inf]
    y = sd.make_interval_target(lower, upper, entry=[0, 0, 2, 3, 4, 5])
    model = fit_to_boundary(sd.Pareto(), None, y)
    assert model.boundary_ == "scale=0"
    assert_allclose(model.params_["shape"], 3 / np.log(4 * 6 * 9 * 20 / (2 * 3 * 4 * 5)), rtol=1e-4)


def test_a_threshold_is_not_left_before_every_entry():
    """There the likelihood is flat. The shape is failures over log time at risk after 10."""
    time, entry = np.array([10, 12, 30, 80, 500.0]), np.array([9.9, 11, 25, 70, 400])
    model = sd.Pareto().fit(None, sd.make_target(time, entry=entry))
    assert_allclose(model.params_["scale"], 10)
    assert_allclose(model.params_["shape"], 5 / np.log(time / np.maximum(entry, 10)).sum())


@pytest.mark.parametrize("seed", [918, 101539, 101369], ids=["Weibull", "lognormal", "mixture"])
def test_a_local_maximum_beside_a_higher_pole_warns(seed):
    case = sweep.make_case(seed)
    free = fit_to_boundary(case.model, case.X, case.y, case.weight)
    assert free.boundary_ == "Unbounded" and free.converged_


def test_a_spline_with_mass_at_time_zero_is_on_a_boundary():
    start, counts = 28.0 * np.arange(14), [33, 11, 20, 12, 8, 4, 0, 4, 3, 1, 1, 2, 0, 1]
    y = sd.make_interval_target(start, start + 28)
    model = fit_to_boundary(sd.RoystonParmar(), None, y, counts)
    assert model.boundary_ == "gamma1=0" and model.predict_distribution().cdf(1e-6) > 0.2


def test_a_family_that_cannot_narrow_is_fitted_to_ties():
    y = sd.make_interval_target([60] * 6, [160] * 3 + [inf] * 3)
    exact = optimize.minimize_scalar(
        lambda rate: 360 * rate - 3 * np.log(-np.expm1(-100 * rate)), bounds=(1e-4, 1)
    )
    assert sd.Lomax().fit(None, y).log_likelihood_ == pytest.approx(-exact.fun, abs=1e-5)
    assert sd.Lomax().fit(None, [5, 5, 5]).log_likelihood_ == pytest.approx(-3 * np.log(5) - 3)
    for narrowing in (sd.Weibull(), sd.RoystonParmar(), sd.PowerLawAdjusted(sd.Weibull())):
        with pytest.raises(ValueError, match="No finite estimate"):
            narrowing.fit(None, y)


@pytest.mark.parametrize("weight", [0.5, 1, 2])
def test_one_failure_before_the_survivors_has_an_estimate(weight):
    shape = optimize.brentq(lambda k: 1 / k - np.log(2) * 3 / (3 + 0.5**k), 0.1, 10)
    y = sd.make_target([5, 10, 10, 10], [1, 0, 0, 0])
    assert_allclose(sd.Weibull().fit(None, y, [weight] * 4).params_["shape"], shape)


@pytest.mark.parametrize("entry", [[0, 0, 0], [1, 0, 5]])
@pytest.mark.parametrize("model", [sd.Exponential(), sd.Lomax(), sd.Weibull(fixed={"shape": 2})])
def test_rows_that_are_all_left_censored_are_refused(model, entry):
    with pytest.raises(ValueError, match="every row is left-censored"):
        clone(model).fit(None, sd.make_interval_target(entry, [10, 30, 40], entry=entry))


@pytest.mark.parametrize("effect", ["aft", "ph"])
def test_separation_leaves_the_other_standard_errors_as_without_those_rows(effect):
    rng = np.random.default_rng(0)
    x, apart = rng.normal(size=300), np.arange(300) < 30
    y = sd.make_target(np.exp(0.5 * x) * rng.weibull(1.5, 300), ~apart)
    with pytest.warns(sd.SeparationWarning):
        model = sd.Weibull(effect=effect).fit(np.c_[x, apart], y)
    rest = sd.Weibull(effect=effect).fit(x[~apart, None], y[~apart])
    assert_allclose(*(m.summary().se[["shape", "x0"]] for m in (model, rest)), rtol=1e-3)


def test_a_fit_in_which_nothing_is_determined_warns():
    y = sd.make_target([1, 2, 3, 4, 5, 6], [1, 1, 1, 0, 0, 0])
    with pytest.warns(sd.SeparationWarning):
        model = sd.Exponential(effect="po", fixed={"scale": 1e-9}).fit(np.c_[[0, 0, 0, 1, 1, 1]], y)
    assert model.covariance_.isna().all(axis=None)


@pytest.mark.parametrize(
    ("seed", "fixed"),
    [
        (100405, {"shape": 0.03}),
        (101322, {"sigma": 0.0746}),
        (101514, {"shape": 0.22}),
        (200335, {"shape": 5.88}),
        (301191, {"scale": 0.0645}),
        (411297, {"scale": 7.85}),
        (412941, {"q": -30.0}),
        (422087, {"rate_2": 0.016}),
        pytest.param(421193, {"shape": 1e6}, marks=pytest.mark.slow),
        (423443, {0: 11.0}),
        pytest.param(971121, {"shape_1": 29.23}, marks=pytest.mark.slow),
        (414248, {"gamma2": -45.0}),
        pytest.param(200996, {"sigma_2": 0.0043}, marks=pytest.mark.slow),
        pytest.param(100285, {"shift": 1.12}, marks=pytest.mark.slow),
        pytest.param(100629, {"sigma": 0.0047}, marks=pytest.mark.slow),
    ],
)
def test_a_distant_maximum_is_found(seed, fixed):
    """These are very wide distributions, other slopes, thresholds, a cured share and poles."""
    case = sweep.make_case(seed)
    free, rival = (sweep.fit(case, given)[0].log_likelihood_ for given in (None, fixed))
    assert free > rival - sweep.TOLERANCE


@pytest.mark.parametrize(
    ("seed", "fixed"),
    [
        (981158, {"sigma": 3e-4}),
        (1000915, {"cure": 0.2}),
        (1203676, {"shape": 0.001}),
        (980041, {"growth": -1.2}),
        pytest.param(1100095, {"growth": -30.0}, marks=pytest.mark.slow),
        pytest.param(950129, {"shape_1": 210.0}, marks=pytest.mark.slow),
        pytest.param(980394, {"shape_1": 56.0}, marks=pytest.mark.slow),
        pytest.param(971315, {"weight_1": 0.9216}, marks=pytest.mark.slow),
    ],
)
def test_a_fit_is_not_silently_below_a_distant_rival(seed, fixed):
    """Only random starts lead to these, or under truncation a distribution before the data."""
    case = sweep.make_case(seed)
    (free, caught), (rival, _) = (sweep.fit(case, given) for given in (None, fixed))
    spurious = free.boundary_ == "Unbounded" and sd.BoundaryWarning in caught
    assert spurious or free.log_likelihood_ > rival.log_likelihood_ - sweep.TOLERANCE


@pytest.mark.parametrize(
    ("model", "limit"),
    [
        (sd.GeneralizedGamma(effect="po"), "q=-inf"),
        pytest.param(sd.GeneralizedF(effect="po"), "sigma=inf", marks=pytest.mark.slow),
    ],
)
def test_an_extreme_shape_with_a_soft_edge_is_not_called_pareto(model, limit):
    case = sweep.make_case(1701888)
    assert fit_to_boundary(model, case.X, case.y, case.weight).boundary_ == limit


@pytest.mark.slow
def test_tied_survivors_do_not_hide_that_a_component_is_spurious():
    case = sweep.make_case(1701242)
    model, _ = sweep.fit(case, {"weight_1": 0.2083286341143517})
    assert 1 / model.params_["shape_1"] > 1e-3 * np.log(case.y["upper"][case.weight == 1]).std()


def test_a_profile_crosses_a_valley_at_a_huge_power():
    case = sweep.make_case(990121)
    assert fit_to_boundary(case.model, case.X, case.y, case.weight).boundary_ == "power=inf"


@pytest.mark.slow
@pytest.mark.parametrize("seed", [990108, 990279])
def test_a_limit_with_corners_is_as_high_as_a_larger_family_on_its_way_there(seed):
    """One needs huge coefficients. The other has 30 failures among 3,000 units."""
    assert sweep.run_case(seed).verdict == "warned"


def test_random_starts_leave_a_fit_repeatable_and_the_global_generator_alone():
    case, state = sweep.make_case(1000915), np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = (sweep.fit(case)[0] for _ in range(2))
    assert first.params_ == second.params_
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


@pytest.mark.parametrize("seed", [108, 1400, 1822])
def test_heavy_weights_have_the_maximum_of_light_ones(seed):
    case = sweep.make_case(seed)
    weight = np.ones(len(case.y)) if case.weight is None else case.weight
    light, heavy = (sweep.fit(case._replace(weight=k * weight))[0] for k in (1, 100))
    assert heavy.log_likelihood_ / 100 == pytest.approx(light.log_likelihood_, abs=1e-4)


@pytest.mark.parametrize(("seed", "fixed"), [(24988, {"growth": -50}), (44662, {"shape": 0.23})])
def test_a_distant_maximum_is_found_among_many_truncated_rows(seed, fixed):
    case = sweep.make_case(seed)
    free, rival = (sweep.fit(case, given)[0].log_likelihood_ for given in (None, fixed))
    assert len(case.y) == 1000 and free > rival - sweep.TOLERANCE


def test_a_late_edge_is_found_although_its_rough_start_is_low():
    y = sd.make_interval_target([0, 4.2938, 8.5876, 11.5858], [4.2938, 8.5876, 12.8814, inf])
    y = np.repeat(y, [21, 531, 453, 495])
    model = fit_to_boundary(sd.ExponentiatedWeibull(), None, y)
    assert model.boundary_ == "PowerFunction"

    def loss(logs):
        limit = stats.powerlaw(np.exp(logs[0]), scale=np.exp(logs[1]))
        return -np.log(limit.cdf(y["upper"]) - limit.cdf(y["lower"])).sum()

    best = optimize.minimize(loss, np.log([3, 14]), method="Nelder-Mead")
    assert model.log_likelihood_ == pytest.approx(-best.fun, abs=1e-3)


@pytest.mark.slow
def test_the_likelihood_reported_is_that_of_the_estimates():
    """Under truncation a component of almost no weight still matters, so it cannot be dropped."""
    case = sweep.make_case(300627)
    model, _ = sweep.fit(case)
    assert_allclose(model.log_likelihood(case.X, case.y, case.weight), model.log_likelihood_)


@pytest.mark.parametrize("seed", [460772, pytest.param(460343, marks=pytest.mark.slow)])
def test_a_mixture_warns_if_it_is_higher_just_before_a_component_turns_spurious(seed):
    case = sweep.make_case(seed)
    assert fit_to_boundary(case.model, case.X, case.y, case.weight).boundary_ == "Unbounded"


def test_a_ridge_towards_a_limit_takes_few_evaluations(monkeypatch):
    """Every row entered late, and the times follow a power law, which Weibull only approaches."""
    data = pd.read_csv(Path(__file__).parents[1] / "data" / "slow_delayed_entry.csv")
    y = sd.make_interval_target(data["lower"], data["upper"], entry=data["entry"])
    calls, evaluate = [], Objective.evaluate
    monkeypatch.setattr(Objective, "evaluate", lambda *a: calls.append(a) or evaluate(*a))
    model = fit_to_boundary(sd.Weibull(), None, y)
    assert len(calls) < 130
    assert model.log_likelihood_ > sd.Weibull(fixed={"shape": 0.02}).fit(None, y).log_likelihood_


@pytest.mark.slow
@pytest.mark.parametrize("side", [-1, 1])
def test_a_limit_that_fits_is_found_among_many_failures(side):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 2))
    time = np.exp(X @ [0.5, -0.5] - side * rng.exponential(size=600))
    model = fit_to_boundary(sd.GeneralizedGamma(), X, time)
    assert model.boundary_ == ("Pareto" if side < 0 else "PowerFunction")


def sweep_seeds():
    """One sample for each model. Those with the costliest likelihoods are slow."""
    costly = ("GeneralizedF", "PowerLaw", "Mixture(", "Exponentiated(")
    for seed in range(3 * len(sweep.MODELS)):
        name = sweep.name_of(sweep.MODELS[seed % len(sweep.MODELS)])
        slow = name.startswith(costly) or seed >= len(sweep.MODELS)
        yield pytest.param(seed, id=f"{name}-{seed}", marks=[pytest.mark.slow] * slow)


@pytest.mark.parametrize("seed", list(sweep_seeds()))
def test_a_free_fit_is_as_high_as_a_fixed_one_unless_it_warns(seed):
    outcome = sweep.run_case(seed)
    assert outcome.verdict in ("maximum", "warned", "refused"), outcome


def test_a_threshold_is_tried_at_the_start_of_each_interval():
    case = sweep.limit_named(sweep.make_case(900018), "Pareto")
    (free, _), (rival, _) = sweep.fit(case), sweep.fit(case, {"scale": 2.15})
    assert free.log_likelihood_ > rival.log_likelihood_


@pytest.mark.parametrize("model", [sd.Gamma(), sd.Gompertz(), sd.BurrIII()], ids=repr)
def test_the_starts_for_many_failures_find_the_same_maximum(model, monkeypatch):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2500, 1))
    y = np.exp(0.3 * X[:, 0]) * rng.weibull(0.8, len(X))
    found = model.fit(X, y).log_likelihood_
    monkeypatch.setattr("sksurvdist.fitting.tolerances.PILOT_START_FAILURES", np.inf)
    assert model.fit(X, y).log_likelihood_ == pytest.approx(found, abs=1e-7)


def test_a_subsample_rules_out_a_far_limit_for_all_the_rows(monkeypatch):
    X, _, _, y = make_data(10_000, 2)
    on_all_rows, evaluate = [], Objective.evaluate

    def counted(objective, x, free, data=None):
        on_all_rows.append(data is None)
        return evaluate(objective, x, free, data)

    monkeypatch.setattr(Objective, "evaluate", counted)
    found = sd.GeneralizedWeibull().fit(X, y).log_likelihood_
    assert sum(on_all_rows) < 25
    monkeypatch.setattr("sksurvdist.fitting.tolerances.MIN_SUBSAMPLE", 10_000)
    assert sd.GeneralizedWeibull().fit(X, y).log_likelihood_ == pytest.approx(found, abs=1e-7)


@pytest.mark.slow
def test_a_cured_share_that_the_subsample_misses_is_found():
    life = np.random.default_rng(0).weibull(1.5, 12_000)
    time, event = np.minimum(life, 1.0), life < 1.0
    # The subsample takes every few survivors from the first, and so passes over the second.
    time[np.flatnonzero(~event)[1]] = 30.0
    y = sd.make_target(time, event)
    free = sd.MixtureCure(sd.Weibull()).fit(None, y)
    for cure in 0.0, 1e-4, 1e-3, 1e-2:
        fixed = sd.MixtureCure(sd.Weibull(), fixed={"cure": cure}).fit(None, y)
        assert free.log_likelihood_ > fixed.log_likelihood_ - 1e-6
    assert free.params_["cure"] > 0


def test_a_maximum_beside_the_bound_before_a_jump_warns():
    case = sweep.make_case(910979)
    assert fit_to_boundary(case.model, case.X, case.y, case.weight).boundary_ == "lam=-inf"
