"""
Insulating fluid: an accelerated life test
==========================================

How long does an insulating fluid last at its service voltage of 20 kV? Nelson (1970) timed the
breakdown of 76 specimens at 26 to 38 kV. Lewis asked whether a Weibull distribution suits these
data, by fitting the larger Burr XII family. This example repeats those fits, and then extrapolates
the B1, B10 and median lives to 20 kV.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sksurvdist import BurrXII, Exponential, GeneralizedGamma, LogNormal, Weibull
from sksurvdist.datasets import load_insulating_fluid
from sksurvdist.inference import confidence_band
from sksurvdist.model_selection import burr_test
from sksurvdist.plotting import ProbabilityPlotDisplay

volts, y = load_insulating_fluid()
X = np.log(volts)

# %%
# The fits
# --------
# The inverse power law is an accelerated failure time (AFT) model on the log of the voltage; PH
# stands for proportional hazards. The published figures are from Lewis's Tables 4.4 and 4.5.
models = {
    "Exponential AFT": (Exponential(), -305.5373),
    "Weibull AFT": (Weibull(), -300.8174),
    "Weibull PH": (Weibull(effect="ph"), -300.8174),
    "Burr XII AFT": (BurrXII(), -300.6386),
    "Burr XII PH": (BurrXII(effect="ph"), -300.8174),
    "Generalized gamma AFT": (GeneralizedGamma(), np.nan),
}
fits = pd.DataFrame(
    [
        (model.fit(X, y).log_likelihood_, published, model.coef_[0], model.boundary_ or "-")
        for model, published in models.values()
    ],
    index=list(models),
    columns=["log-likelihood", "Lewis", "coefficient", "boundary"],
)
print(fits.to_string(float_format="{:.4f}".format, na_rep="-"))

# %%
# Is a smaller family enough?
# ---------------------------
# Lewis refers these statistics to plain chi-squares. But the Weibull distribution lies on the
# boundary of Burr XII, so the right null distribution is a mixture, whose p-values are smaller. The
# restricted form of the test takes as its null a Burr distribution with ``k`` free and the smaller
# family's scale. It has no known distribution, and is simulated.
for null, published in {"weibull": -300.7657, "exponential": -303.7824}.items():
    test = burr_test(X, y, null=null)
    restricted = burr_test(X, y, null=null, restricted=True, n_resamples=99, random_state=0)
    print(f"\n{null.title()} against Burr XII: {test.statistic:.4f}, p = {test.pvalue:.4f}")
    print(
        f"Restricted to the {null} scale: log-likelihood {restricted.null_log_likelihood:.4f} "
        f"(Lewis {published}), p = {restricted.pvalue:.2f}"
    )

# %%
# The Weibull is enough and the exponential is not, as Lewis found. The one figure that differs
# is the restricted Weibull fit, where the thesis's optimiser stopped just short of the maximum.
#
# Life at 20 kV
# -------------
# The families differ by a factor of up to 2.6, and each interval spans a factor of 25 or more. It
# takes its family as true, and the power law as holding well below the voltages tested.
weibull = models["Weibull AFT"][0]
rivals = {"Weibull": weibull, "Burr XII": models["Burr XII AFT"][0]}
rivals["Lognormal"] = LogNormal().fit(X, y)
service, shares = np.log(pd.DataFrame({"kilovolts": [20.0]})), [0.01, 0.1, 0.5]
print("\nMinutes until a share has failed at 20 kV, with 95% intervals")
for name, model in rivals.items():
    band = confidence_band(model, service, shares, kind="quantile")
    for share, life, low, high in zip(shares, band.estimate[0], band.lower[0], band.upper[0]):
        print(f"{name:<10}{share:>4.0%}{life:>9.0f}  ({low:.0f} to {high:.0f})")

# %%
# On Weibull paper, parallel lines mean that the voltage changes only the scale.
paper = ProbabilityPlotDisplay.from_estimator(weibull, X, y, groups=volts["kilovolts"], level=None)
paper.ax_.set_xlabel("Minutes")

grid = np.geomspace(19.5, 39, 50)
band = confidence_band(weibull, np.log(pd.DataFrame({"kilovolts": grid})), shares, kind="quantile")
_, ax = plt.subplots(figsize=(7, 4.5), layout="constrained")
for k, colour, dashes in [(2, "#0072B2", "-"), (0, "#D55E00", "--")]:
    ax.plot(grid, band.estimate[:, k], dashes, color=colour, label=f"{shares[k]:.0%} have failed")
    ax.fill_between(grid, band.lower[:, k], band.upper[:, k], color=colour, alpha=0.15, lw=0)
ax.plot(volts["kilovolts"], y["time"], "k.", alpha=0.5, label="Breakdowns")
ax.axvline(20, color="grey", linestyle=":", label="Service voltage")
ax.set(xscale="log", yscale="log", xlabel="Kilovolts", ylabel="Minutes")
ax.set_xticks(range(20, 40, 2), labels=range(20, 40, 2))
ax.minorticks_off()
ax.set_title("Weibull inverse power law, with 95% bands")
ax.legend()

if plt.get_backend().lower() != "agg":  # Without a display there is nothing to show.
    plt.show()
