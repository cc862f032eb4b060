"""Every public function, at a usual size and at ten times it.

The size is the number of rows, or of times where a function takes no rows. The model is a Weibull
regression on two covariates, unless a function needs another.
"""

import inspect
import time
import warnings
from functools import cache, partial
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import sksurvdist as sd
from sksurvdist import (
    burr,
    datasets,
    inference,
    metrics,
    model_selection,
    nonparametric,
    plotting,
    reliability,
)
from tests.benchmarks.tools import clock, make_data, make_intervals

PACKAGES = sd, burr, datasets, inference, metrics, model_selection, nonparametric, plotting
PUBLIC = {name: getattr(p, name) for p in (*PACKAGES, reliability) for name in p.__all__}
USUAL = 300
TIMES, BINS = np.linspace(0.4, 20, 50), [0, 3, 6, 9, 12, np.inf]
FEW = {"n_resamples": 39, "random_state": 0}
HUMP = sd.BurrXII().distribution(c=3, k=0.8, scale=10)
WEAR = sd.Weibull().distribution(shape=1.5, scale=10)
ILLNESS = {("well", "ill"): WEAR, ("well", "dead"): HUMP, ("ill", "dead"): WEAR}


@cache
def study(n):
    X, times, events, y = make_data(n, 2)
    number, model = np.arange(n), sd.Weibull().fit(X, y)
    causes = sd.make_competing_target(times, events * (1 + number % 2))
    return SimpleNamespace(
        n=n,
        X=X,
        y=y,
        row=X[:1],
        times=times,
        events=events,
        grid=np.linspace(0.1, 20, n),
        stress=1.0 + number[:, None] % 3,
        past_one=sd.make_target(1 + times, events),
        intervals=make_intervals(n),
        causes=causes,
        model=model,
        lives=model.predict_distribution(X),
        competing=sd.CompetingRisks(sd.Weibull()).fit(X, causes),
        cure=sd.MixtureCure(sd.Weibull(), fixed={"cure": 0.1}).fit(X, y),
        lognormal=sd.LogNormal().fit(X, y),
    )


def given(*args, **options):
    """Return a call whose size is fixed."""
    return lambda f, _: f(*args, **options)


def with_data(f, s, **options):
    return f(s.model, s.X, s.y, **options)


def of_outcomes(f, s):
    return f(s.y)


def fit(f, s, *args):
    return f(*args).fit(s.X, s.y)


def on_one_stress(f, s):
    return f(sd.Weibull().fit(s.stress, s.y), s.stress, s.y)


def band(f, s, **options):
    return f(s.model, s.row, TIMES[::10], X_train=s.X, y_train=s.y, **options)


#: How to call each name. A display is called by the method named, or else by `from_estimator`.
CALLS = {
    "BackgroundMortality": lambda f, s: f(TIMES - 0.4, TIMES / 100).distribution(s.times).mean(),
    "CompetingRisks": lambda f, s: f(sd.Weibull()).fit(s.X, s.causes),
    "Homographic": lambda f, s: f().fit(s.X, s.past_one),
    "LogGamma": lambda f, s: f().fit(s.X, s.past_one),
    "Mixture": lambda f, s: fit(f, s, [sd.Weibull(), sd.LogNormal()]),
    "SharedFrailty": lambda f, s: f(sd.Weibull()).fit(
        s.X, sd.make_target(s.times, s.events, cluster=np.arange(s.n) // 5)
    ),
    "first_of": lambda f, s: f(s.lives, HUMP).mean(),
    "make_competing_target": lambda f, s: f(s.times, s.events * 2),
    "make_interval_target": lambda f, s: f(s.times, s.times + 1),
    "make_target": lambda f, s: f(s.times, s.events),
    "predict_distribution": lambda f, s: f(s.model, s.X).restricted_mean(20),
    "predict_path": lambda f, s: f(s.model, s.X[: s.n // 30], s.grid[::30] - 0.1).mean(),
    "state_probabilities": lambda f, s: f(ILLNESS, s.grid, clock="reset"),
    "state_probabilities forward": lambda f, s: f(ILLNESS, s.grid, clock="forward"),
    "time_in_states": lambda f, _: f(ILLNESS, 20, clock="reset"),
    "boundary_curves": lambda f, s: f(n_points=s.n),
    "fit_moments": lambda f, s: f(np.exp(s.X[:, 0] / 4)),
    "get_type": given(12),
    "kurtosis_range": given(0.5),
    "match_moments": given(0, 1, 0, 3),
    "sample_moments": lambda f, s: f(s.times),
    "solve_burr_hatke": lambda f, s: f(lambda x: -1 / x, -0.5, 1, 1, 1 + s.grid / 10, x0=1, phi0=1),
    "make_lifetimes": lambda f, s: f(WEAR, s.n, censoring={"n_failures": 200}, random_state=0),
    "confidence_band": lambda f, s: f(s.model, s.X, TIMES),
    "confidence_band simultaneous": lambda f, s: f(s.model, s.X[:3], s.grid, simultaneous=True),
    "confidence_band profile": partial(band, method="profile"),
    "confidence_band bootstrap": partial(band, method="bootstrap", **FEW),
    "confidence_intervals bootstrap": partial(with_data, method="bootstrap", **FEW),
    "contrast": lambda f, s: f((s.model, s.row), (s.model, s.row + 1), s.grid),
    "delta_method": lambda f, s: f(s.model, s.X, lambda d: d.median()),
    "predict_membership": lambda f, s: f(s.cure, s.X, s.y),
    "profile_likelihood": partial(with_data, name="shape"),
    "report": lambda f, s: str(f(s.model)),
    "sample_distributions": lambda f, s: f(s.model, s.X, 100, random_state=0).sf(5),
    "standardize": lambda f, s: f(s.model, s.X, TIMES, at={0: [0, 1]}),
    "brier_score": partial(with_data, times=TIMES),
    "concordance_index": lambda f, s: f(s.y, s.X[:, 0]),
    "log_likelihood_scorer": with_data,
    "make_cause_scorer": lambda f, s: f(1)(s.competing, s.X, s.causes),
    "FamilySelector": fit,
    "burr_test": lambda f, s: f(s.X, s.y, **FEW),
    "compare_families": lambda f, s: f(s.X, s.y),
    "exponentiality_test": lambda f, s: f(s.y, **FEW),
    "goodness_of_fit_test": lambda f, s: f(sd.Weibull(), s.X, s.y, **FEW),
    "grouped_chi2_test": lambda f, s: f(sd.Weibull(), np.minimum(s.times, 15), BINS),
    "likelihood_ratio_test": lambda f, s: f(sd.Exponential(), sd.Weibull(), s.X, s.y, **FEW),
    "penalty_path": lambda f, s: f(sd.Weibull(l1_ratio=1), s.X, s.y),
    "separate_families_test": lambda f, s: f(sd.LogNormal(), sd.Weibull(), s.X, s.y, **FEW),
    "simulate_statistic": lambda f, s: f(sd.Exponential(), sd.Weibull(), WEAR, s.n, **FEW),
    "wald_test": lambda f, s: f(s.model, {"shape": 1}),
    "aalen_johansen": lambda f, s: f(s.causes),
    "life_table": lambda f, s: f(s.y, BINS),
    "turnbull": lambda f, s: f(s.intervals),
    "BandDisplay.from_band": lambda f, s: f(inference.confidence_band(s.model, s.row, s.grid)),
    "CoefficientDisplay": lambda f, s: f(s.model),
    "FamilyComparisonDisplay.from_data": lambda f, s: f(s.X, s.y),
    "IncidenceDisplay": lambda f, s: f(s.competing, s.X, s.causes),
    "LifeStressDisplay": on_one_stress,
    "MomentRatioDisplay.from_data": lambda f, s: f(s.times),
    "NullDistributionDisplay.from_sample": lambda f, s: f(s.times, df=1),
    "PenaltyPathDisplay": lambda f, s: f(sd.Weibull(l1_ratio=1), s.X, s.y),
    "ProfileLikelihoodDisplay": partial(with_data, parameter="shape"),
    "StateOccupancyDisplay.from_transitions": lambda f, s: f(ILLNESS, s.grid, clock="reset"),
    "LifeStress": lambda f, s: f({0: "power"}).fit_transform(s.stress),
    "acceleration_factor": lambda f, s: f(s.model, s.row, s.X),
    "common_shape_test": on_one_stress,
    "demonstration_duration": given(WEAR, 20, 0.05),
    "demonstration_sample_size": given(WEAR, 5, 0.05),
    "forecast_failures": lambda f, s: f(s.model, s.X, s.times, 2),
    "mtbf_interval": given(19_520, 7),
    "optimal_replacement": given(WEAR, 1, 10),
    "read_nevada_chart": lambda f, s: f(np.full(s.n // 30, 500), np.triu(np.ones([s.n // 30] * 2))),
    "stochastic_orders": given(WEAR, HUMP),
    "stress_exceeds_strength": lambda f, s: f(HUMP, s.lives),
    "turning_point_interval": lambda f, s: f(s.lognormal, s.row),
    "weibayes": lambda f, s: f(s.y, 1.5),
    "zero_failure_duration": given(WEAR, 20, 0.05),
    "zero_failure_sample_size": given(WEAR, 5, 0.05),
}
#: The other functions and estimators, by the names of the arguments that they require.
USUAL_CALLS = {
    (): given(),
    ("y",): of_outcomes,
    ("d",): given(HUMP),
    ("model", "X", "y"): with_data,
}


def _usual_call(item):
    parameters = inspect.signature(getattr(item, "from_estimator", item)).parameters
    if isinstance(item, stats.rv_continuous):
        return lambda f, s: f.ppf(s.grid / 21, *[2.0] * f.numargs)
    if hasattr(item, "fit"):
        return (lambda f, s: fit(f, s, sd.Weibull())) if "base" in parameters else fit
    if hasattr(item, "from_estimator"):
        return with_data
    return USUAL_CALLS[tuple(name for name, p in parameters.items() if p.default is p.empty)]


def jobs():
    """Return a function of a study for each row of the table."""
    named = {label.split()[0].partition(".")[0] for label in CALLS if " " not in label}
    usual = {
        name: _usual_call(item)
        for name, item in PUBLIC.items()
        if name not in named
        and item is not sd.LifetimeEstimator
        and (inspect.isfunction(item) or hasattr(item, "fit") or hasattr(item, "from_estimator"))
    }
    found = {}
    for label, call in sorted((usual | CALLS).items()):
        name, _, method = label.split()[0].partition(".")
        found[label] = partial(
            call, getattr(PUBLIC[name], method or "from_estimator", PUBLIC[name])
        )
    return found


def _seconds(job, n):
    # Some of these likelihoods have no maximum, and the warnings say so.
    with warnings.catch_warnings(action="ignore"):
        seconds = clock(partial(job, study(n)), 0.1, 1, time.process_time)[0]
    plt.close("all")
    return seconds


def table():
    yield f"| Function | Size {USUAL} | Size {10 * USUAL:,} | Ratio |"
    yield "|---|---|---|---|"
    for label, job in jobs().items():
        usual, large = _seconds(job, USUAL), _seconds(job, 10 * USUAL)
        yield f"| {label} | {usual * 1e3:,.1f} ms | {large * 1e3:,.1f} ms | {large / usual:.1f} |"
