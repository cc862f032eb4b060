"""Draw overview.png, the figure of the README and of the site's first page."""

from pathlib import Path

import matplotlib.pyplot as plt

from sksurvdist import ExponentiatedWeibull, Weibull
from sksurvdist.datasets import load_head_and_neck
from sksurvdist.plotting import HazardDisplay, SurvivalDisplay

X, y = load_head_and_neck()
flexible, plain = ExponentiatedWeibull().fit(X, y), Weibull().fit(X, y)

figure, axes = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
for display, ax in zip([SurvivalDisplay, HazardDisplay], axes):
    display.from_estimator(flexible, X, y, ax=ax)
    display.from_estimator(plain, X, y, ax=ax, level=None)
    ax.set_xlabel("Days")
# Before the first death the hazard's band is too wide to show.
axes[1].set(xlim=(y["time"].min(), None), ylim=(0, 0.006), ylabel="Hazard (deaths per day)")
figure.savefig(Path(__file__).with_name("overview.png"), dpi=100)
