"""
Extrapolating a trial's survival
================================

What is the mean survival beyond the end of a trial? A trial follows its patients for a few years,
but a decision about treatment needs their mean survival over many more. This example stops the
GBSG2 breast cancer trial after three years, and extrapolates recurrence-free survival to twenty by
model averaging. The follow-up that was left out then gives a check.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sksurv.datasets import load_gbsg2

import sksurvdist as sd
from sksurvdist.inference import confidence_band, delta_method
from sksurvdist.model_selection import FamilySelector
from sksurvdist.reliability import kaplan_meier

CUT, HORIZON = 3, 20

patients, outcomes = load_gbsg2()
years, event = outcomes["time"] / 365.25, outcomes["cens"]
X = pd.DataFrame({"therapy": (patients["horTh"] == "yes").astype(float)})
y = sd.make_target(np.minimum(years, CUT), event & (years <= CUT))
arms = pd.DataFrame({"therapy": [0.0, 1.0]})

# %%
# Several families, and their average
# -----------------------------------
# Splines follow the data closely, and continue with a Weibull tail. The cure model lets a share of
# patients never relapse. ``average=True`` weights the families' survival curves by Akaike's
# criterion (AIC).
families = {
    "Weibull": sd.Weibull(),
    "Log-logistic": sd.LogLogistic(),
    "Lognormal": sd.LogNormal(),
    "Generalized gamma": sd.GeneralizedGamma(),
    "Spline, 1 knot": sd.RoystonParmar(n_knots=1),
    "Spline, 2 knots": sd.RoystonParmar(n_knots=2),
    "Lognormal cure": sd.MixtureCure(sd.LogNormal()),
}
average = FamilySelector(families, average=True).fit(X, y)
ranking = average.ranking_.set_index("family")
models = dict(zip(ranking.index, average.estimators_)) | {"Average": average}
print(ranking[["aic", "weight"]].to_string(float_format="{:.2f}".format, index_names=False))

# %%
# Restricted means
# ----------------
# The restricted mean survival time (RMST) is the area under the survival curve up to a horizon.
# Within the data the families agree. At twenty years they do not, even those that fit equally well,
# and one family's interval does not show it. The average's interval includes their disagreement. In
# this cure model therapy only delays recurrence, so its gain is small; ``cure_features`` would let
# it cure.
print("\nYears free of recurrence, with 95% intervals")
print(f"{'':<19}{'no therapy, to 3':>21}{'no therapy, to 20':>23}{'gain by therapy, to 20':>24}")
means = {}
for name, model in models.items():
    mean = confidence_band(model, arms[:1], [CUT, HORIZON], kind="restricted_mean")
    gain = delta_method(model, arms, lambda d: np.diff(d.restricted_mean(HORIZON)))
    cells = np.hstack([np.vstack([b.estimate, b.lower, b.upper]) for b in (mean, gain)]).T
    means[name] = cells[1]
    texts = ("{:.2f} ({:.2f} to {:.2f})".format(*cell) for cell in cells)
    print("{:<19}{:>21}{:>23}{:>24}".format(f"{name}:", *texts))

# %%
# A check against the later follow-up
# -----------------------------------
# Among the best three by AIC, the cure model proves too hopeful; three years could not have told.
# Nothing checks the years after the seventh, and no family here knows that patients grow old. The
# band is pointwise, so its upper limit may rise although no survival curve does.
control = X["therapy"] == 0
observed = kaplan_meier(sd.make_target(years[control], event[control]))
print(f"\nSurvival to six years without therapy: Kaplan-Meier {observed(6):.3f}")
for name, model in models.items():
    print(f"{name} predicts {model.predict_distribution(arms[:1]).sf(6)[0]:.3f}")

_, (left, right) = plt.subplots(1, 2, figsize=(12, 4.6), width_ratios=[3, 2], layout="constrained")
times = np.linspace(0, HORIZON, 201)
band = confidence_band(average, arms[:1], times)
left.fill_between(
    times, band.lower[0], band.upper[0], color="0.9", label="Average, 95% pointwise band"
)
colours = ["#0072B2", "#56B4E9", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#882255", "black"]
dashes = [
    "--",
    "-.",
    ":",
    (0, (8, 2)),
    (0, (3, 1, 1, 1, 1, 1)),
    (0, (2, 2)),
    (0, (6, 1, 2, 1)),
    "-",
]
for (name, model), colour, dash in zip(models.items(), colours, dashes):
    survival = model.predict_distribution(arms[:1]).sf(times)[0]
    mean, lower, upper = means[name]
    left.plot(times, survival, color=colour, linestyle=dash, label=name)
    right.plot([lower, upper], [name, name], color=colour)
    right.plot(mean, name, "o", color=colour)
left.step(
    observed.time, observed.estimate, "0.4", where="post", label="Kaplan-Meier, all follow-up"
)
left.axvline(CUT, color="grey", linewidth=0.8)
left.text(CUT - 0.15, 0.03, "Fitted to\nhere", ha="right", color="0.3")
left.set(xlabel="Years", ylabel="Recurrence-free survival", xlim=(0, HORIZON), ylim=(0, 1.02))
left.set_xticks(range(0, HORIZON + 1, 2))
left.set_title("Patients without hormone therapy")
left.legend(fontsize="small", ncols=2, handlelength=3)
right.set(xlabel="Years, with 95% intervals", title=f"Restricted mean to {HORIZON} years")
right.invert_yaxis()

if plt.get_backend().lower() != "agg":  # Without a display there is nothing to show.
    plt.show()
