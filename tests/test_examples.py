"""Run every example as a user would, outside the checkout, and check the numbers that it prints."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

EXAMPLES = Path(__file__).parents[1] / "examples"
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"

#: Runs a script, and saves its figures. Saving draws them, which is when a layout warns.
RUNNER = """
import runpy, sys
runpy.run_path(sys.argv[1], run_name="__main__")
if pyplot := sys.modules.get("matplotlib.pyplot"):
    for number in pyplot.get_fignums():
        pyplot.figure(number).savefig(f"{number}.png", dpi=40)
"""


class Output(str):
    def after(self, label):
        """Return the numbers that follow a label, on the first line that starts with it."""
        line = re.search(rf"^{re.escape(label)}(.*)$", self, re.MULTILINE)
        assert line, f"No line starts with {label!r} in:\n{self}"
        return [float(number) for number in re.findall(NUMBER, line[1])]


@pytest.fixture
def run(tmp_path):
    def run(name, *, figures, limit=None):
        """Run an example, which may warn of nothing but the given limit."""
        blocked = "" if figures else "import sys; sys.modules['matplotlib'] = None"
        done = subprocess.run(
            [sys.executable, "-c", blocked + RUNNER, EXAMPLES / f"{name}.py"],
            cwd=tmp_path,
            env=os.environ | {"MPLBACKEND": "Agg", "PYTHONUTF8": "1"},
            capture_output=True,
            encoding="utf-8",
            check=False,
        )
        assert done.returncode == 0, done.stderr
        warned = re.findall(r"\w*Warning: .*", done.stderr)
        assert len(warned) == bool(limit), done.stderr
        assert all(w.startswith("BoundaryWarning") and f"limit {limit}" in w for w in warned)
        assert len(list(tmp_path.glob("*.png"))) == figures
        return Output(done.stdout)

    return run


def test_every_example_has_a_test():
    for path in EXAMPLES.glob("*.py"):
        assert f"test_{path.stem.removeprefix('plot_')}" in globals()


def test_choose_a_family(run):
    out = run("choose_a_family", figures=0)
    assert out.after("GBSG2:") == [686, 299]
    ranked = ["LogNormal", "BurrXII", "LogLogistic", "Weibull", "Exponential"]
    assert re.findall(rf"^({'|'.join(ranked)})  ", out, re.MULTILINE) == ranked
    log_likelihoods, concordances = np.transpose([out.after(f"{name}  ") for name in ranked])
    assert log_likelihoods[[0, -1]] == approx([-3.7304, -3.7923], abs=2e-4)
    assert concordances == approx(0.69, abs=0.003)
    statistic, pvalue = out.after("Weibull against Burr XII:")
    assert statistic == approx(39.53, abs=0.01)
    assert pvalue == approx(stats.chi2.sf(statistic, 1) / 2, rel=0.05)
    assert "The winner is LogNormal" in out
    # R's survreg, with the same columns.
    assert out.after("horTh_yes")[:2] == approx([0.3331, 0.0944], abs=1e-4)
    assert out.after("Hormone therapy") == [1.40]
    assert out.after("Median:") == [1824]
    expected = stats.lognorm.sf(2 * 365.25, out.after("sigma")[0], scale=1824)
    assert out.after("Survival to year 2:")[0] == approx(expected, abs=1e-3)


@pytest.mark.slow
def test_insulating_fluid(run):
    out = run("plot_insulating_fluid", figures=2)
    for name in ("Exponential AFT", "Weibull AFT", "Weibull PH", "Burr XII AFT", "Burr XII PH"):
        ours, published, _ = out.after(name)
        assert ours == published
    assert out.after("Generalized gamma AFT") == [-300.4578, -17.6315]
    assert out.after("Weibull against Burr XII:") == [0.3577, 0.2749]
    assert out.after("Exponential against Burr XII:") == [9.7974, 0.0046]
    assert out.after("Restricted to the weibull")[0] == -300.7637
    assert out.after("Restricted to the exponential")[0] == -303.7824
    # The published estimates; the scale is at the mean log voltage.
    volts = np.repeat([26, 28, 30, 32, 34, 36, 38], [3, 5, 11, 15, 19, 15, 8])
    scale = 17.571 * np.exp(-17.7296 * (np.log(20) - np.log(volts).mean()))
    median, lower, upper = out.after("Weibull    50%")
    assert median == approx(scale * np.log(2) ** (1 / 0.77656), rel=1e-3)
    assert lower < median < upper


@pytest.mark.slow
def test_burr_null_distribution(run):
    out = run("plot_burr_null_distribution", figures=2)
    for r, name in enumerate(["Weibull  ", "Exponential  ", "Standard exponential"], 1):
        df, point, reference, _, size, reference_size, plain_size = out.after(name)
        assert df == r
        # About two standard errors of a simulation this small.
        assert point == approx(reference, abs=1.0)
        assert size == approx(reference_size, abs=0.025)
        assert plain_size < size
    assert out.after("Weibull null:")[0] == approx(57.6, abs=6)
    assert out.after("95%")[0] > 6 > out.after("95%")[1]
    power = [out.after(f"Power at k = {k}:")[0] for k in (8, 4, 2, 1)]
    assert 0.1 < power[0] < power[1] < power[2] <= power[3] == approx(1, abs=0.03)


@pytest.mark.slow
def test_exponentiated_weibull(run):
    out = run("plot_exponentiated_weibull", figures=2, limit="PowerFunction")
    assert out.after("Weibull:")[:2] == approx([0.94904, 44.9125], abs=6e-4)
    assert out.after("At the limit PowerFunction:") == [-219.8851]
    profile = {4.956: -228.8178, 10: -225.6635, 100: -220.86, 1000: -220.0419}
    for shape, height in profile.items():
        assert out.after(f"Highest log-likelihood at shape {shape}:") == [height]
    assert out.after("Its likelihood ratio")[0] == 24.368
    assert out.after("Hazard at the paper's point: bathtub") == [16.776]
    assert out.after("shape ")[:2] == approx([0.29435, 0.1391], abs=1e-4)
    assert out.after("power ")[:2] == approx([18.036, 27.42], abs=5e-3)
    assert out.after("Hazard: unimodal")[0] == 98.90
    assert out.after("Survival to one year:") == approx([0.37065, 0.05817], abs=1e-4)
    assert out.after("Likelihood ratio for power = 1:")[0] == 7.7186
    assert out.after("Wald's statistic:")[0] == 0.386


@pytest.mark.slow
def test_weibull_censoring(run):
    out = run("plot_weibull_censoring", figures=1)
    for name in ("No censoring", "Fixed end", "Staggered entry", "Entry and loss"):
        failures, shape, se, _, ratio, published_failures, *_ = out.after(f"{name}  ")
        assert failures == approx(published_failures, abs=3)
        assert abs(shape - 2.5) < 2 * se and ratio > 3.84
        spread, mean_se, coverage = out.after(f"{name}, repeated")
        assert mean_se == approx(spread, rel=0.15)
        assert coverage == approx(0.95, abs=0.035)
    assert out.after("No censoring, repeated")[1] == approx(0.23, abs=0.005)
    assert out.after("mean ")[0] == 0.591509
    assert out.after("variance ")[0] == 0.064065


@pytest.mark.slow
def test_sampling_plan(run):
    out = run("plot_sampling_plan", figures=1)
    assert out.after("Theta by maximum likelihood:") == [0.886352]
    assert out.after("Theta by moments:") == [0.946466, 0.946466]
    assert out.after("The poor batch:") == [1.922911]
    assert out.after("1.50")[0] == 4
    n, risk, nearest, exceeded = out.after("3.00")
    assert n == nearest + 1 and risk < 0.1 < exceeded
    (duration,) = out.after("Duration for n = 4:")
    assert (np.exp(-0.5 * (duration - 1)) / duration) ** 4 == approx(0.1, rel=1e-3)


@pytest.mark.slow
def test_appliances(run):
    out = run("plot_appliances", figures=2, limit="Pareto")
    expected = {
        "Adjusted Weibull": -95.611,
        "Adjusted gamma": -95.274,
        "Adjusted log-gamma": -95.121,
        "Adjusted Pareto": -94.481,
        "Adjusted lognormal": -95.145,
        "Adjusted log-logistic": -94.924,
        "Generalized gamma": -95.525,
        "Generalized Weibull": -96.239,
        "Adjusted generalized gamma:": -94.481,
    }
    assert {name: out.after(name)[0] for name in expected} == expected
    statistic, pvalue = out.after("Weibull against its adjustment:")
    assert statistic == approx(2 * (-95.611 - out.after("Weibull  ")[0]), abs=0.01)
    assert 0.01 < pvalue < 0.1
    assert out.after("Best:") == [4116, 3.836, 0.660]


@pytest.mark.slow
def test_extrapolation(run):
    out = run("plot_extrapolation", figures=1)
    names = re.findall(r"^(.*) predicts", out, re.MULTILINE)[:-1]
    weights = np.array([out.after(f"{name:<17} ")[-1] for name in names])
    means = np.array([out.after(f"{name}:") for name in names])
    average = out.after("Average:")
    assert len(names) == 7 and weights.sum() == approx(1, abs=0.02)
    assert average[::3] == approx(np.average(means[:, ::3], axis=0, weights=weights), rel=0.01)
    assert np.ptp(means[:, 0]) < 0.05 and np.ptp(means[:, 3]) > 6
    assert average[5] - average[4] > 2 * max(means[:, 5] - means[:, 4])
    # R's survreg, integrated.
    assert out.after("Weibull:")[3] == 4.13 and out.after("Lognormal:")[3] == 5.80
    (observed,) = out.after("Survival to six years")
    assert observed == 0.387
    assert out.after("Weibull predicts")[0] < observed < out.after("Lognormal cure predicts")[0]


@pytest.mark.slow
def test_report_a_trial(run):
    out = run("plot_report_a_trial", figures=4)
    assert out.after("686 subjects") == [299]
    coef, se, ratio, lower, upper, _ = out.after("Hormone therapy  ")
    assert [ratio, lower, upper] == approx(np.exp(coef + se * np.array([0, -1.96, 1.96])), abs=1e-3)
    # The text says which effects vary with time.
    assert out.after("Hormone therapy: p")[0] > 0.5
    assert max(out.after("Progesterone, per doubling: p") + out.after("Grade II or III: p")) < 0.05
    for label in ("Survival to 5 years", "Median, years", "RMST to 5 years"):
        control, treated, gain = np.reshape(out.after(label), (3, 3))
        assert gain[0] == approx(treated[0] - control[0], abs=0.011) and gain[1] > 0
    # flexsurv gives 0.434 and 0.560 for a spline with other covariates.
    assert out.after("Survival to 5 years")[:4:3] == approx([0.434, 0.560], abs=0.015)
    names = ("Odds spline", "Generalized gamma", "Spline  ", "Lognormal")
    rows = np.array([out.after(name) for name in names])
    assert out.after("Average")[1::3] == approx(rows[:, 0] @ rows[:, 1::3], rel=0.01)


@pytest.mark.slow
def test_causes_of_death(run):
    out = run("plot_causes_of_death", figures=1)
    estimate, lower, upper = out.after("Incidence by 95:")
    assert lower < out.after("Aalen-Johansen:")[0] < upper
    assert out.after("One minus survival:")[0] > 1.5 * estimate
    assert 80 < out.after("Expected age at death:")[0] < 85
    assert out.after("Years gained:")[1] > 2


@pytest.mark.slow
def test_relative_survival(run):
    out = run("plot_relative_survival", figures=1)
    all_causes, excess = out.after("Hazard ratio for age:")
    assert all_causes > excess > 1
    # The life table's hazards from 70 to 75 add up to 0.187.
    net, both = out.after("Survival to 5 years:")
    assert both == approx(net * np.exp(-0.187), abs=0.002)
    # An American man of 70 could expect 13 more years in 2000.
    patient, population = out.after("Life expectancy:")
    assert patient < population == approx(13, abs=0.5)


@pytest.mark.slow
def test_warranty(run):
    out = run("plot_warranty", figures=2)
    beta, eta = out.after("Beta and eta:")
    b10, lower, truth = out.after("B10:")
    assert b10 == approx(stats.weibull_min.ppf(0.1, beta, scale=eta), rel=0.01)
    assert lower < min(b10, truth)
    for months in 3, 23:
        expected, lower, upper, happened = out.after(f"Returns in {months} months:")
        assert lower < expected < upper and lower <= happened <= upper
    assert out.after("Activation energy:")[0] == approx(0.7, abs=0.15)
    b10, lower, truth = out.after("B10 in use:")
    assert lower < min(b10, truth)
    for allowed in range(3):
        (n,) = out.after(f"Failures allowed {allowed}:")
        passing = stats.binom.cdf(allowed, [n - 1, n], 1 - 0.9 ** (1.5**2))
        assert passing[0] > 0.1 >= passing[1]
