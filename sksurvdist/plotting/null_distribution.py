"""A statistic's simulated null distribution against its asymptote."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sksurvdist.metrics import HypothesisTestResult
from sksurvdist.model_selection import SimulatedStatistic
from sksurvdist.model_selection.null_distributions import ChiSquare
from sksurvdist.numerics.arrays import Floats, Real
from sksurvdist.numerics.checks import check_choice, check_number
from sksurvdist.plotting.base import COLOURS, GREY, Display, legend, log_axis, style
from sksurvdist.targets import read_numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(eq=False, repr=False)
class NullDistributionDisplay(Display):
    """The p-value that each value of a statistic has: simulated, and by large-sample theory.

    Make one with `from_result` or `from_sample`.

    Attributes
    ----------
    sample : ndarray
    df : int or None
    statistic : float or None
    asymptote : str or distribution
    ax_, figure_

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> sample = np.random.default_rng(0).chisquare(1, 500)
    >>> NullDistributionDisplay.from_sample(sample, Figure().subplots(), df=1).ax_.get_yscale()
    'log'
    """

    sample: Any
    df: float | None = None
    statistic: float | None = None
    asymptote: Any = "both"

    def __post_init__(self) -> None:
        self.sample = np.sort(read_numbers(self.sample, "sample"))
        if not np.isfinite(self.sample).any():
            raise ValueError("sample has no finite statistic. Simulate some first.")
        if self.df is not None:
            check_number("df", self.df, 0.0, np.inf)
        if not hasattr(self.asymptote, "sf"):
            check_choice("asymptote", self.asymptote, ("both", "chi2", "mixture"))

    @classmethod
    def from_sample(
        cls,
        sample: ArrayLike,
        ax: Axes | None = None,
        *,
        df: int | None = None,
        statistic: float | None = None,
        asymptote: Any = "both",
    ) -> Self:
        """Plot statistics that were simulated under a null hypothesis.

        Parameters
        ----------
        sample : array-like of shape (n_resamples,)
        ax : matplotlib.axes.Axes, optional
        df : int, optional
            The number of restrictions, r. Without it no chi-square distribution is drawn.
        statistic : float, optional
            An observed value to mark.
        asymptote : {"both", "chi2", "mixture"} or a frozen SciPy distribution, default="both"
            Chi-square(r) is the distribution where the null lies inside the alternative; its even
            mixture with chi-square(r - 1) where one parameter is on a boundary.

        Returns
        -------
        NullDistributionDisplay
        """
        return cls(sample, df, statistic, asymptote).plot(ax)

    @classmethod
    def from_result(
        cls,
        result: HypothesisTestResult | SimulatedStatistic,
        ax: Axes | None = None,
        *,
        asymptote: Any = "both",
    ) -> Self:
        """Plot the null distribution that a test simulated, with the observed statistic.

        Parameters
        ----------
        result : HypothesisTestResult or SimulatedStatistic
            From a test that resampled, or from ``simulate_statistic`` with a true null.
        ax, asymptote
            As for `from_sample`.

        Returns
        -------
        NullDistributionDisplay
        """
        if isinstance(result, SimulatedStatistic):
            return cls(result.statistics, result.df, None, asymptote).plot(ax)
        if result.null_sample is None:
            raise ValueError(
                f"This test simulated nothing ({result.method}). Run it with method='bootstrap'."
            )
        return cls(result.null_sample, result.df, result.statistic, asymptote).plot(ax)

    def _asymptotes(self, x: Floats) -> list[tuple[str, Real]]:
        if not isinstance(self.asymptote, str):
            return [("Asymptote", self.asymptote.sf(x))]
        if not (r := self.df):
            return []
        names = {"chi2": f"χ²({r:g})", "mixture": f"½ χ²({r - 1:g}) + ½ χ²({r:g})"}
        return [
            (label, ChiSquare(r, at_boundary=name == "mixture").pvalue(x))
            for name, label in names.items()
            if self.asymptote in (name, "both")
        ]

    def _draw(self, ax: Axes) -> None:
        size, finite = len(self.sample), self.sample[np.isfinite(self.sample)]
        first, last = min(finite[0], 0.0), finite[-1]
        span = last - first or 1.0
        observed = np.nan if self.statistic is None else self.statistic
        left, right = first - 0.02 * span, last + 0.05 * span
        if first - span < observed < last + span:
            left, right = min(left, observed - 0.05 * span), max(right, observed + 0.05 * span)
        x = np.append(left, np.unique(finite))
        beyond = size - np.searchsorted(self.sample, x, side="right")
        (steps,) = ax.step(x, beyond / size, where="post", color=COLOURS[0], linewidth=1.8)
        # Clopper and Pearson's limits show how much of a gap is the simulation's own noise.
        lower = np.where(beyond > 0, special.betaincinv(beyond, size - beyond + 1, 0.025), 0.0)
        upper = np.where(beyond < size, special.betaincinv(beyond + 1, size - beyond, 0.975), 1.0)
        band = ax.fill_between(x, lower, upper, step="post", color=COLOURS[0], alpha=0.15, lw=0)
        entries = [(steps, f"Simulated ({size:,} samples)"), (band, "95% simulation error")]
        grid = np.union1d(np.linspace(left, right, 300), np.geomspace(1e-6, 0.1, 30) * span)
        for number, (label, tail) in enumerate(self._asymptotes(grid), 1):
            entries.append((ax.plot(grid, tail, **style(number).line)[0], label))
        if self.statistic is not None:
            if left <= observed <= right:
                mark, note = ax.axvline(observed, color="k", linewidth=1.2), ""
            else:
                edge, arrow = (left, "k<") if observed < left else (right, "k>")
                mark, note = ax.plot(edge, 0.05, arrow, clip_on=False)[0], ", off the scale"
            entries.append((mark, f"Observed {observed:.3g}{note}"))
        entries.append((ax.axhline(0.05, color=GREY, linestyle=":", linewidth=1.0), "5% level"))
        ax.set_yscale("log")
        ax.set(xlim=(left, right), ylim=(min(0.7 / size, 0.03), 1.15))
        log_axis(ax.yaxis)
        ax.set(xlabel="Statistic", ylabel="Chance of a larger value under the null")
        ax.grid(alpha=0.25)
        legend(ax, entries, "upper right")
