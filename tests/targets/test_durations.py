"""Wherever a time is taken, a timedelta counts in days and a date is refused."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import sksurvdist as sd
from sksurvdist import burr, datasets, inference, metrics, model_selection, plotting, reliability
from sksurvdist.resampling.inspections import Inspections
from sksurvdist.targets import read_target

Y = datasets.load_head_and_neck()[1]
MODEL = sd.LogLogistic().fit(None, Y)
D = MODEL.predict_distribution()
GRID = [30.0, 200.0, 600.0]
INSPECTED = sd.make_interval_target([0, 30, 30, 200, 200, 600], [30, 200, 200, 600, 600, np.inf])


def each(function):
    return lambda times: [function(time) for time in times]


#: Each form turns a list of days into what a user might hold.
DURATIONS = {
    "timedelta": each(lambda days: datetime.timedelta(days=days)),
    "pandas": lambda days: pd.to_timedelta(days, unit="D"),
    "nanoseconds": lambda days: pd.to_timedelta(days, unit="D").to_numpy(),
    "polars": lambda days: pl.Series([datetime.timedelta(days=d) for d in days]),
    "hours and numbers": lambda days: [np.timedelta64(int(24 * days[0]), "h"), *map(int, days[1:])],
}
DATES = {
    "date": each(lambda days: datetime.date(2020, 1, 1) + datetime.timedelta(days=days)),
    "numpy": lambda days: np.array(days, dtype=int).astype("M8[D]"),
    "zoned": lambda days: pd.to_datetime(days, unit="D", utc=True),
}


def plotted(display, **options):
    return display.from_estimator(MODEL, None, Y, Figure().subplots(), **options).curves[0]


def simulated(**censoring):
    return datasets.make_lifetimes(D, 9, censoring=censoring, random_state=0)["time"]


#: Each takes the three times of GRID, and uses at least the first.
CALLS = {
    **{
        name: getattr(D, name)
        for name in [
            "sf",
            "cdf",
            "pdf",
            "logsf",
            "logcdf",
            "logpdf",
            "hazard",
            "log_hazard",
            "cumulative_hazard",
            "log_cumulative_hazard",
            "reversed_hazard",
            "restricted_mean",
            "mean_residual_life",
        ]
    },
    "scalar": lambda t: D.sf(t[0]),
    "given": lambda t: D.given(t).median(),
    "times": lambda t: MODEL.predict_hazard_function(None, times=t),
    "function": lambda t: MODEL.predict_survival_function(None)[0](t),
    "after": lambda t: MODEL.predict_survival_function(None, times=900, conditional_after=t[0]),
    "entry": lambda t: sd.make_target([700] * 3, entry=t)["entry"],
    "target": lambda t: sd.make_interval_target(t, t)["upper"],
    "scale": lambda t: sd.Weibull().distribution(shape=2, scale=t).median(),
    "shift": lambda t: sd.Shifted(sd.Exponential()).distribution(scale=5, shift=t[0]).median(),
    "fixed": lambda t: sd.Weibull(fixed={"scale": t[0]}).fit(None, Y).log_likelihood_,
    "threshold": lambda t: sd.Homographic(t[0]).moment_estimate([40, 50, 90]),
    "breakpoints": lambda t: sd.PiecewiseExponential(t).fit(None, Y).breakpoints_,
    "band": lambda t: inference.confidence_band(MODEL, None, t, conditional_after=t[0]).lower,
    "profile": lambda t: inference.profile_likelihood(MODEL, None, Y, "scale", values=t),
    "inspections": lambda t: Inspections(read_target(INSPECTED), t).schedule,
    "schedules": lambda t: Inspections(read_target(INSPECTED), [t] * 6).schedule,
    "wald": lambda t: model_selection.wald_test(MODEL, {"scale": t[0]}).statistic,
    "bins": lambda t: model_selection.grouped_chi2_test(sd.Exponential(), Y, bins=t).statistic,
    "brier": lambda t: metrics.integrated_brier_score(MODEL, None, Y, times=t),
    "hazard_shape": lambda t: reliability.hazard_shape(D, within=t[:2]).range,
    "density_shape": lambda t: reliability.density_shape(D, within=t[:2]).range,
    "turning": lambda t: reliability.turning_point_interval(MODEL, within=t[::2]).estimate,
    "steps": lambda t: reliability.kaplan_meier(Y)(t),
    "kernel": lambda t: reliability.kernel_hazard(Y, t, bandwidth=t[0]).estimate,
    "life_table": lambda t: reliability.life_table(Y, t)["survival"],
    "until": lambda t: reliability.total_time_on_test(Y, until=t[0]).total,
    "plan": lambda t: reliability.zero_failure_sample_size(D, t, 0.1),
    "mtbf": lambda t: reliability.mtbf_interval(t, 3).lower,
    "forecast": lambda t: reliability.forecast_failures(MODEL, None, t, t, warranty=t[2]).estimate,
    "end": lambda t: simulated(accrual=t[0], loss=t[1], end=t[2]),
    "moments": lambda t: burr.match_moments(t[1], t[0], 1, 5)[0].scale,
    "survival plot": lambda t: plotted(plotting.SurvivalDisplay, times=t).estimate,
    "hazard plot": lambda t: plotted(plotting.HazardDisplay, bandwidth=t[0], level=None).estimate,
}


@pytest.mark.parametrize("call", CALLS)
def test_timedeltas_count_in_days(call):
    expected = CALLS[call](GRID)
    for form, convert in DURATIONS.items():
        assert_allclose(CALLS[call](convert(GRID)), expected, rtol=1e-12, err_msg=form)


@pytest.mark.parametrize("call", CALLS)
def test_dates_are_refused(call):
    for convert in DATES.values():
        with pytest.raises(TypeError, match="dates, not durations"):
            CALLS[call](convert(GRID))


def test_knots_given_as_timedeltas_are_times():
    knots = pd.to_timedelta(GRID, unit="D")
    assert_allclose(sd.RoystonParmar(knots=knots).fit(None, Y).knots_, np.log(GRID))
    with pytest.raises(ValueError, match="one form"):
        sd.RoystonParmar(knots=[1.0, *knots]).fit(None, Y)


@pytest.mark.parametrize(
    "call",
    [
        D.ppf,
        D.moment,
        lambda t: sd.Weibull().distribution(shape=t, scale=1),
        lambda t: sd.PiecewiseExponential(t).fit(None, Y),
        lambda t: inference.confidence_band(MODEL, None, t, kind="quantile"),
    ],
)
def test_what_is_no_time_takes_no_timedelta(call):
    for duration in (np.timedelta64(12, "h"), pd.Timedelta(hours=12)):
        with pytest.raises(TypeError, match=r"number|integer|timedelta"):
            call(duration)


def test_a_missing_timedelta_is_refused():
    with pytest.raises(ValueError, match="nan"):
        D.sf([pd.Timedelta(days=1), pd.NaT])
