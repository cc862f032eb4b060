"""
A Weibull fit under four censoring designs
==========================================

How much precision does censoring cost? A chapter on the Weibull likelihood simulates 75 lifetimes
with shape 2.5 and scale ``1 / 1.5``. It fits them complete, with a fixed end of study (Type I
censoring), and with two kinds of random censoring. Its samples are not printed, so these are new
ones, from designs that leave about as many failures. The estimates agree only to within sampling
error.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sksurvdist import Weibull
from sksurvdist.datasets import make_lifetimes
from sksurvdist.model_selection import exponentiality_test
from sksurvdist.plotting import SurvivalDisplay
from sksurvdist.reliability import describe

truth = Weibull().distribution(shape=2.5, scale=1 / 1.5)
designs = {
    "No censoring": None,
    "Fixed end": {"end": 1.1},
    "Staggered entry": {"accrual": 0.9, "end": 1.45},
    "Entry and loss": {"accrual": 0.9, "end": 1.45, "loss": 1.1},
}
chapter = pd.DataFrame(
    {
        "failures": [75, 73, 62, 39],
        "shape": [2.56081, 2.53085, 2.57465, 2.82733],
        "se": [0.02632, 0.02674, 0.02955, 0.02087],
        "scale": 1 / np.array([1.40874, 1.40673, 1.41836, 1.39798]),
        "LR": [90.50, 81.85, 59.42, 26.28],
    },
    index=list(designs),
)

# %%
# One sample from each design
# ---------------------------
# ``se`` is the standard error of the shape, and ``LR`` the likelihood ratio against the exponential
# distribution. It is always far above 3.84, so the hazard is not constant.
_, axes = plt.subplots(2, 2, figsize=(10, 7), sharex=True, sharey=True, layout="constrained")
rows, times = {}, np.linspace(0, 1.4, 200)
for ax, (name, design) in zip(axes.flat, designs.items()):
    y = make_lifetimes(truth, 75, censoring=design, random_state=1)
    model = Weibull().fit(None, y)
    rows[name] = {
        "failures": y["event"].sum(),
        "shape": model.params_["shape"],
        "se": model.summary().loc["shape", "se"],
        "scale": model.params_["scale"],
        "LR": exponentiality_test(y).statistic,
    }
    SurvivalDisplay.from_estimator(model, None, y, ax, times=times, at_risk=False)
    ax.set_title(f"{name}: {y['event'].sum()} failures")
    ax.label_outer()
table = pd.concat(
    {"here": pd.DataFrame.from_dict(rows, orient="index"), "chapter": chapter}, axis=1
)
print(table.to_string(float_format="{:.3f}".format))

# %%
# Whose standard errors are right?
# --------------------------------
# The chapter's are about a tenth of these. It takes them from the diagonal of the information
# matrix, not from the inverse, and its entry for the shape is much too large. Repeating each study
# shows how much the estimate really varies, and how often the 95% interval holds the true shape.
rng, rows = np.random.default_rng(0), {}
for name, design in designs.items():
    samples = (make_lifetimes(truth, 75, censoring=design, random_state=rng) for _ in range(200))
    shapes = pd.DataFrame([Weibull().fit(None, y).summary().loc["shape"] for y in samples])
    rows[f"{name}, repeated"] = {
        "sd of shape": shapes["estimate"].std(),
        "mean se": shapes["se"].mean(),
        "coverage": np.mean((shapes["lower"] < 2.5) & (shapes["upper"] > 2.5)),
    }
print(f"\n{pd.DataFrame(rows).T.to_string(float_format='{:.3f}'.format)}")

# %%
# Summaries of the true distribution
# ----------------------------------
# The chapter takes the mean for ``shape * scale``. It is ``scale * Gamma(1 + 1 / shape)``, and the
# variance and skewness change with it.
published = {
    "mean": 1.66667,
    "variance": 1.11111,
    "coefficient_of_variation": 0.63246,
    "pearson_skewness": 3.10478,
}
summary = describe(truth).to_frame("here").assign(chapter=pd.Series(published))
print(f"\n{summary.to_string(float_format='{:.6f}'.format, na_rep='-')}")

if plt.get_backend().lower() != "agg":  # Without a display there is nothing to show.
    plt.show()
