"""A fitted model as the table of a paper."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sksurvdist.estimators.fitted import FittedModel, fitted_model
from sksurvdist.estimators.tables import (
    FEW_FAILURES,
    has_few_failures,
    varying_covariates,
    wald_table,
    warn_of_wald_intervals,
)
from sksurvdist.exceptions import BoundaryWarning
from sksurvdist.fitting import Fit
from sksurvdist.inference.covariance import read_covariance
from sksurvdist.inference.formatting import Table, as_html, as_text, interval, number, pvalue


class _Effect(NamedTuple):
    """An effect's name, what exp(coef) is under it, and how to read a coefficient."""

    name: str
    ratio: str | None
    reading: str


_EFFECTS = {
    "aft": _Effect("accelerated failure time", "time ratio", "above 1 means a later event"),
    "ph": _Effect("proportional hazards", "hazard ratio", "above 1 means an earlier event"),
    "po": _Effect("proportional odds", "odds ratio", "above 1 means an earlier event"),
    "prh": _Effect(
        "proportional reversed hazards", "reversed hazard ratio", "above 1 means a later event"
    ),
    "probit": _Effect("probit", None, "above 0 means an earlier event"),
}
#: What a reader must know of each study design.
_DESIGN_NOTES = {
    "cutoff": "Right truncation: the likelihood is conditional on each failure by its cutoff.",
    "background": "Excess hazard: the model and its ratios describe net survival, without the "
    "background mortality. The events are deaths from any cause.",
    "subject": "Changing covariates: a coefficient is the effect of the current value.",
    "cluster": "Shared frailty: the ratios and the baseline are conditional, within one cluster. "
    "Predictions are marginal, for a new cluster.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The result of `report`. Print it, or show it in a notebook.

    Attributes
    ----------
    coefficients : pandas.DataFrame
        A row for each covariate, with the columns of ``summary()``. Three more hold exp(coef) and
        its limits, under the effect's name for it: for example ``hazard_ratio``,
        ``hazard_ratio_lower`` and ``hazard_ratio_upper``. They are NaN for a covariate whose effect
        is no single ratio, and absent under "probit".
    parameters : pandas.DataFrame
        The other rows of ``summary()``: the baseline's parameters, and the coefficients of
        covariates that act on those, such as ``cure:age``.
    family, effect : str
    n_subjects, n_events : float
        Weighted counts. A row that is censored at its entry holds no information, and is not
        counted. `n_events` is None for a model that was stored without it.
    log_likelihood, n_parameters, aic, bic : float
    boundary : str or None
    level : float
    notes : tuple of str
        What a reader of the table must know, in sentences.
    cause : int, text or None
        The cause, in a part of a `CompetingReport`.
    designs : tuple of str
        The fields of `y` that shaped the fit, among cutoff, background, subject and cluster.
    n_rows : float or None
        The weighted number of start-stop rows, where covariates change.
    n_clusters : int or None
        Under a shared frailty.
    """

    coefficients: pd.DataFrame
    parameters: pd.DataFrame
    family: str
    effect: str
    n_subjects: float
    n_events: float | None
    log_likelihood: float
    n_parameters: float
    aic: float
    bic: float
    boundary: str | None
    level: float
    notes: tuple[str, ...]
    _tables: tuple[Table, ...]
    cause: Hashable = None
    designs: tuple[str, ...] = ()
    n_rows: float | None = None
    n_clusters: int | None = None

    def _parts(self) -> tuple[list[str], tuple[Table, ...], list[str]]:
        effect = f", {_EFFECTS[self.effect].name}" if len(self.coefficients) else ""
        sizes = self.n_subjects, self.n_rows, self.n_clusters, self.n_events
        nouns = "subject", "row", "cluster", "event"
        counts = ", ".join(_count(n, noun) for n, noun in zip(sizes, nouns) if n is not None)
        cause = "" if self.cause is None else f"Cause {self.cause}: "
        return [cause + self.family + effect, counts], self._tables, [_goodness(self), *self.notes]

    def __repr__(self) -> str:
        return as_text(*self._parts())

    def to_html(self) -> str:
        """Return the report as an HTML fragment, in which the covariates' names stay text."""
        return as_html(*self._parts())

    _repr_html_ = to_html


@dataclass(frozen=True, eq=False, repr=False)
class CompetingReport:
    """The result of `report` for a ``CompetingRisks``. Print it, or show it in a notebook.

    Attributes
    ----------
    reports : dict of Report
        One for each cause.
    coefficients, parameters : pandas.DataFrame
        Those of all the reports, indexed by cause and then by name.
    log_likelihood, n_parameters, aic, bic : float
        The sums over the causes.
    """

    reports: dict[Hashable, Report]
    coefficients: pd.DataFrame
    parameters: pd.DataFrame
    log_likelihood: float
    n_parameters: float
    aic: float
    bic: float

    def _totals(self) -> tuple[list[str], tuple[Table, ...], list[str]]:
        notes = [_goodness(self)]
        if len(self.coefficients):
            notes.append(
                "Covariates act on cause-specific hazards. For incidence, use standardize()."
            )
        return ["All causes"], (), notes

    def __repr__(self) -> str:
        return "\n\n".join([*map(repr, self.reports.values()), as_text(*self._totals())])

    def to_html(self) -> str:
        """Return the report as an HTML fragment, in which the causes' names stay text."""
        each = [own.to_html() for own in self.reports.values()]
        return "\n".join([*each, as_html(*self._totals())])

    _repr_html_ = to_html


def _goodness(report: Report | CompetingReport) -> str:
    return (
        f"Log-likelihood {report.log_likelihood:.2f} with "
        f"{_count(report.n_parameters, 'parameter')}, AIC {report.aic:.2f}, BIC {report.bic:.2f}"
    )


def _count(x: float, noun: str) -> str:
    text = f"{x:.2f}".rstrip("0").rstrip(".")
    return f"{text} {noun}{'s' * (text != '1')}"


@np.errstate(over="ignore")
def _printed(title: str, rows: pd.DataFrame, ratio: str | None, level: float) -> Table:
    """Return rows of estimates as text. With a `ratio`, the limits are those of exp(coef)."""
    lines = []
    for name, row in zip(rows.index, rows.itertuples()):
        estimate = number(row.estimate) or "not estimable"
        error = "fixed" if row.fixed else number(row.se) or "-"
        if ratio:
            cells = [estimate, error, *interval(*np.exp([row.estimate, row.lower, row.upper]))]
        else:
            rounded, limits = interval(row.estimate, row.lower, row.upper, digits=4)
            cells = [rounded or estimate, error, limits]
        lines.append((str(name), *cells, pvalue(row.pvalue)))
    first = ("coef", "SE", ratio) if ratio else ("estimate", "SE")
    headings = ("", *first, f"{100 * level:g}% CI", "p")
    if rows["pvalue"].isna().all():
        return Table(title, headings[:-1], [line[:-1] for line in lines])
    return Table(title, headings, lines)


def _tables(fit: Fit, table: pd.DataFrame, level: float) -> Iterator[Table]:
    """Yield the printed tables: each set of coefficients, and then the baseline."""
    layout, ratio = fit.layout, _EFFECTS[fit.spec.effect].ratio
    rows = table.assign(fixed=~fit.free & table["estimate"].notna().to_numpy())
    own, varying = rows.iloc[layout.coefficients], varying_covariates(fit)
    shaping, cure = [own.iloc[varying]], own.iloc[:0]
    for predictor in layout.predictors[1:]:
        if fit.family.names[predictor.parameter or 0] == fit.family.cured_share:
            cure = rows.iloc[predictor.positions]
        else:
            shaping.append(rows.iloc[predictor.positions])
    # A test of a baseline parameter against 0 or 1 is seldom a question that a paper asks.
    baseline = rows.iloc[: layout.n_coordinates].assign(pvalue=np.nan)
    uncured = ", among the uncured" * bool(fit.family.cured_share)
    sections = (
        (f"Covariates{uncured}", own.iloc[np.delete(np.arange(len(own)), varying)], ratio),
        (f"Covariates whose effect varies with time{uncured}", pd.concat(shaping), None),
        ("Covariates of the odds of cure", cure, "odds ratio"),
        ("Baseline, at the covariates' means" if len(own) else "Parameters", baseline, None),
    )
    return (_printed(*section, level) for section in sections if len(section[1]))


def _notes(model: FittedModel, given_covariance: bool) -> Iterator[str]:
    fit = model.fit
    effect, varying = _EFFECTS[fit.spec.effect], varying_covariates(fit)
    if len(fit.mean) > len(varying):
        subject = f"The {effect.ratio} is exp(coef):" if effect.ratio else "A coefficient"
        yield f"{subject} {effect.reading}."
        if fit.spec.effect == "aft" and any(p.role == "threshold" for p in fit.family.parameters):
            yield "It applies to the time after the shift."
    yield from (_DESIGN_NOTES[name] for name in fit.designs)
    if "subject" in fit.designs and fit.layout.accelerated:
        yield "Time runs by cumulative exposure, so a subject keeps the age that it has reached."
    if varying:
        yield "An effect that varies with time has no single ratio; contrast() gives its curve."
    if model.transformers and len(fit.mean):
        yield "Coefficients are per unit of the pipeline's transformed covariates."
    if len(knots := getattr(model.estimator, "knots_", ())):
        yield f"Knots at the times {', '.join(map(number, np.exp(knots)))}."
    if len(breakpoints := getattr(model.estimator, "breakpoints_", ())):
        yield f"Breakpoints at the times {', '.join(map(number, breakpoints))}."
    if fit.redundant.any():
        yield "A constant or collinear covariate is not estimable."
    if given_covariance:
        yield "Standard errors, limits and p-values use the given covariance."
    if model.selector is not None:
        yield "The family was chosen on these data; the limits take that choice as given."
    if fit.spec.alpha:
        yield f"Penalised, with alpha={fit.spec.alpha:g}: limits and p-values leave out the bias."
    if has_few_failures(fit):
        yield f"With fewer than {FEW_FAILURES} events, these Wald limits and p-values are rough."
    if fit.boundary:
        doubt = " The likelihood has no maximum, so the limits are not assured." * (not fit.regular)
        yield f"The fit is on a boundary of the parameter space: {fit.boundary}.{doubt}"
    elif not fit.converged:
        yield "The fit did not converge."
    # What the fit warned of, such as separation, explains the table's gaps.
    yield from (text for kind, text in fit.notes if not (fit.boundary and kind is BoundaryWarning))
    lost = fit.free & ~fit.estimable & (fit.x != 0)
    lost[: fit.layout.n_coordinates] = False
    if fit.regular and not fit.notes and lost.any():
        # A stored model does not keep its warnings.
        names = ", ".join(repr(label) for label, own in zip(fit.labels, lost) if own)
        yield f"These data do not determine the effect of {names}, so its estimate means little."


def report(
    model: object, *, level: float = 0.95, covariance: object = None
) -> Report | CompetingReport:
    """Tabulate a fitted model for a paper: hazard ratios or time ratios, limits and p-values.

    Each covariate's ratio is ``exp(coef)``, with the Wald limits ``exp(coef +- z * SE)``. It is a
    time ratio (acceleration factor) under "aft", a hazard ratio under "ph", an odds ratio of
    failure under "po", and a reversed hazard ratio under "prh". A covariate whose effect varies
    with time gets no ratio: use `contrast` for its curve.

    Parameters
    ----------
    model : estimator
        A fitted sksurvdist estimator, or a fitted pipeline or search that ends in one. Covariates
        are named as the pipeline names its output.
    level : float, default=0.95
    covariance : DataFrame or array-like, optional
        Replaces ``covariance_``, for example by the result of `robust_covariance`. For a
        ``CompetingRisks``, a dict of them by cause.

    Returns
    -------
    Report, or for a ``CompetingRisks`` CompetingReport
        It prints as text, shows as HTML in a notebook, and has the numbers in `coefficients` and
        `parameters`.

    Examples
    --------
    >>> from sksurv.datasets import load_gbsg2
    >>> from sksurvdist import Weibull
    >>> X, y = load_gbsg2()
    >>> X = X[["pnodes"]].assign(treated=X["horTh"] == "yes")
    >>> print(report(Weibull(effect="ph").fit(X, y)))
    Weibull, proportional hazards
    686 subjects, 299 events
    <BLANKLINE>
    Covariates
                coef        SE  hazard ratio          95% CI       p
    pnodes   0.06191  0.006636         1.064  1.050 to 1.078  <0.001
    treated  -0.3848    0.1250         0.681  0.533 to 0.870   0.002
    <BLANKLINE>
    Baseline, at the covariates' means
           estimate       SE          95% CI
    shape     1.350  0.06663  1.225 to 1.487
    scale      2197    107.2    1997 to 2417
    <BLANKLINE>
    Log-likelihood -2604.12 with 4 parameters, AIC 5216.25, BIC 5234.37
    The hazard ratio is exp(coef): above 1 means an earlier event.
    """
    fitted = fitted_model(model, competing=True)
    if not (causes := fitted.causes):
        return _report(fitted, level, covariance)
    given = {} if covariance is None else covariance
    if not isinstance(given, Mapping) or given.keys() - causes.keys():
        raise ValueError(
            f"For a CompetingRisks, covariance must be a dict whose keys are among {list(causes)}, "
            "each with the covariance of its estimators_[cause]."
        )
    reports = {c: _report(part, level, given.get(c), c) for c, part in causes.items()}
    coefficients, parameters = (
        pd.concat({c: getattr(own, name) for c, own in reports.items()}, names=["cause", None])
        for name in ("coefficients", "parameters")
    )
    names = ("log_likelihood", "n_parameters", "aic", "bic")
    totals = (sum(getattr(own, name) for own in reports.values()) for name in names)
    return CompetingReport(reports, coefficients, parameters, *totals)


def _report(
    fitted: FittedModel, level: float, covariance: object, cause: Hashable = None
) -> Report:
    fit, given = fitted.fit, read_covariance(fitted, covariance, predicts=False)
    table = wald_table(fit, fit.covariance if given is None else given, level)
    warn_of_wald_intervals(fit, cause)
    own = np.arange(len(table))[fit.layout.coefficients]
    coefficients = table.iloc[own].copy()
    if ratio := _EFFECTS[fit.spec.effect].ratio:
        with np.errstate(over="ignore"):
            ratios = np.exp(coefficients[["estimate", "lower", "upper"]].to_numpy())
        ratios[varying_covariates(fit)] = np.nan
        name = ratio.replace(" ", "_")
        coefficients[[name, f"{name}_lower", f"{name}_upper"]] = ratios
    estimator = fitted.estimator
    return Report(
        coefficients=coefficients,
        parameters=table.iloc[np.delete(np.arange(len(table)), own)].copy(),
        family=fit.family.name,
        effect=fit.spec.effect,
        n_subjects=fit.weight,
        n_events=fit.n_failures,
        log_likelihood=float(fit.log_likelihood),
        n_parameters=fit.n_parameters,
        aic=estimator.aic_,
        bic=estimator.bic_,
        boundary=fit.boundary,
        level=level,
        notes=tuple(_notes(fitted, given is not None)),
        _tables=tuple(_tables(fit, table, level)),
        cause=cause,
        designs=fit.designs,
        n_rows=fit.n_rows,
        n_clusters=fit.n_clusters,
    )
