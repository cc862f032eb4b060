"""
The Burr test: its null distribution and its power
==================================================

Can you trust the p-value of a test whose null hypothesis lies on a boundary? Lewis tests the
Weibull and the exponential against Burr XII by the likelihood ratio, and leaves the statistic's
null distribution open. The Weibull limit, ``1/k = 0``, is on the boundary of the parameter space.
With r restrictions, the large-sample distribution is then the even mixture of chi-square(r - 1) and
chi-square(r) (Self and Liang, 1987). This example checks that by simulation, and then finds the
test's power.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from sksurvdist import BurrXII, Exponential, Weibull
from sksurvdist.model_selection import simulate_statistic
from sksurvdist.plotting import NullDistributionDisplay

#: Few enough to be quick. A size near 5% then has a standard error of 1.4 points.
N_SAMPLES = 250

# %%
# The null distribution
# ---------------------
# As in the thesis, each sample holds 200 standard exponential lifetimes. The columns marked 6,000
# are from an independent simulation of that many samples.
truth = Exponential().distribution(scale=1)
nulls = {
    "Weibull": (Weibull(), 2.18, 0.037),
    "Exponential": (Exponential(), 4.83, 0.043),
    "Standard exponential": (Exponential(fixed={"scale": 1}), 6.84, 0.045),
}
studies, rows = {}, {}
for name, (null, point, size) in nulls.items():
    study = simulate_statistic(null, BurrXII(), truth, 200, n_resamples=N_SAMPLES, random_state=0)
    studies[name] = study
    rows[name] = {
        "r": study.df,
        "95% point": study.quantile(0.95),
        "(6,000)": point,
        "chi-square's": stats.chi2.ppf(0.95, study.df),
        "size by mixture": study.power(0.05),
        "(6,000) ": size,
        "size by chi-square": study.power(critical_value=stats.chi2.ppf(0.95, study.df)),
    }
print(pd.DataFrame.from_dict(rows, orient="index").to_string(float_format="{:.3f}".format))
print(f"\nWeibull null: {np.mean(studies['Weibull'].statistics == 0):.1%} of statistics are zero.")

# %%
# The plain chi-square rejects too seldom, which costs power.
#
# The thesis's table
# ------------------
# Table 6.1 is for the standard exponential null. Its percentiles are far too small, since its
# optimiser stuck near the starting point, and so in effect freed one parameter out of three.
lewis = {0.5: 0.5394, 0.75: 1.4455, 0.9: 2.8747, 0.95: 4.0565}
print("\nPercentile  simulated  Lewis")
for share, published in lewis.items():
    print(
        f"{share:<10.0%}{studies['Standard exponential'].quantile(share):>11.2f}{published:>7.2f}"
    )

_, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for ax, name in zip(axes, ["Weibull", "Standard exponential"]):
    NullDistributionDisplay.from_result(studies[name], ax)
    ax.set_title(f"{name} against Burr XII")
ax.plot(list(lewis.values()), 1 - np.array(list(lewis)), "kx")
ax.annotate(
    "Lewis's Table 6.1", (lewis[0.95], 0.05), (-8, -14), textcoords="offset points", ha="right"
)

# %%
# Power
# -----
# How often is the Weibull distribution rejected when the truth is Burr XII? The smaller ``k``, the
# heavier the tail; ``k = 1`` is the log-logistic distribution. Power does not depend on ``c`` or
# the scale.
ks, n_runs = np.array([8, 4, 2, 1]), 80
power = np.array(
    [
        simulate_statistic(
            Weibull(), BurrXII(), burr, 200, n_resamples=n_runs, random_state=0
        ).power(0.05)
        for burr in (BurrXII().distribution(c=2, k=k, scale=1) for k in ks)
    ]
)
print()
for k, share in zip(ks, power):
    print(f"Power at k = {k}: {share:.2f}")

_, ax = plt.subplots(figsize=(6, 4), layout="constrained")
shares, counts = np.append(studies["Weibull"].power(0.05), power), [N_SAMPLES] + [n_runs] * len(ks)
errors = np.sqrt(shares * (1 - shares) / counts)
ax.errorbar(np.append(0, 1 / ks), shares, errors, fmt="o-", capsize=3, label="Simulated, ± 1 SE")
ax.axhline(0.05, color="grey", linestyle="--", label="The 5% level")
ax.set(xlabel="1 / k (0 is the Weibull)", ylabel="Share of samples that reject", ylim=(0, 1.03))
ax.set_title("Weibull against Burr XII, with 200 units")
ax.legend(loc="center right")

if plt.get_backend().lower() != "agg":  # Without a display there is nothing to show.
    plt.show()
