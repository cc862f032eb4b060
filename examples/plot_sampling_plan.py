"""
A zero-failure test plan for the homographic hazard
===================================================

How many units must a reliability demonstration test, and for how long? Isaic-Maniu and Voda study a
distribution for burn-in, whose hazard ``theta + 1/x`` falls from a threshold at ``x = 1``. They
plan tests that accept a batch only if no unit fails. Their paper has formulas and no data, so this
example sets each formula beside the library's answer.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

from sksurvdist import Homographic
from sksurvdist.plotting import ProfileLikelihoodDisplay
from sksurvdist.reliability import zero_failure_duration, zero_failure_sample_size

# %%
# Estimating theta
# ----------------
# The paper holds that no maximum likelihood estimate exists, and so uses moments. Its proof has a
# sign wrong: the score falls from n to below zero, and has one root.
x = np.array([1.05, 1.1, 1.2, 1.35, 1.5, 1.8, 2.2, 3])
model = Homographic().fit(None, x)
print(f"Theta by maximum likelihood: {model.params_['theta']:.6f} (paper: none exists)")
print(f"Theta by moments: {model.moment_estimate(x):.6f} (paper {2 / (np.mean(x**2) - 1):.6f})")

# %%
# How many units?
# ---------------
# A batch with ``theta = 0.5`` is just too poor, and should pass at most one time in ten. The paper
# rounds the number of units to the nearest integer. Where that rounds down, the risk is exceeded,
# so the library rounds up.
theta, risk = 0.5, 0.1
poor = Homographic().distribution(theta=theta)
print(f"\nThe poor batch: mean life {poor.mean():.6f}")
print(f"Mean square {poor.moment(2):.4f} (paper {1 + 2 / theta:.4f})")

print("\nduration  units   risk  paper's units  its risk")
for duration in [1.1, 1.25, 1.5, 2, 3]:
    n = zero_failure_sample_size(poor, duration, risk)
    nearest = round(-np.log(risk) / (theta * (duration - 1) + np.log(duration)))
    passes = poor.sf(duration)
    print(f"{duration:<8.2f}{n:>7}{passes**n:>7.3f}{nearest:>15}{passes**nearest:>10.3f}")

# %%
# For how long?
# -------------
# Fewer units need a longer test. Each of these plans passes the poor batch one time in ten, but no
# batch is sure to pass: even at ``theta = 0`` the hazard is ``1/x``. Longer tests tell batches
# apart a little better.
_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
ProfileLikelihoodDisplay.from_estimator(
    model, None, x, "theta", left, values=np.linspace(0, 3.5, 71)
)
left.set_title("The likelihood has a maximum")

print()
thetas = np.linspace(0, 2, 101)
for n, colour, dashes in [(1, "#0072B2", "-"), (4, "#D55E00", "--"), (16, "#009E73", "-.")]:
    duration = zero_failure_duration(poor, n, risk)
    print(f"Duration for n = {n}: {duration:.4f}")
    passing = Homographic().distribution(theta=thetas).sf(duration) ** n
    right.plot(thetas, passing, dashes, color=colour, label=f"n = {n}, until {duration:.2f}")
right.plot(theta, risk, "ko", label="The poor batch")
right.set(xlabel="The batch's theta", ylabel="Chance that it passes", ylim=(0, None))
right.set_title("Plans that allow no failure")
right.legend()

if plt.get_backend().lower() != "agg":  # Without a display there is nothing to show.
    plt.show()
