"""A fit or an estimate of any model, as the checks, the plots and the report see it."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core.messages import listing, stamp
from evbayes._core.types import Floats, Parameters
from evbayes.distributions.tails import Tail
from evbayes.errors import InputError, quiet, warn, warned
from evbayes.priors.base import Prior
from evbayes.results.averaging import ThresholdAverage
from evbayes.results.description import Description
from evbayes.results.estimate import Estimate
from evbayes.results.fit import Fit, versions
from evbayes.results.groups import by_draw
from evbayes.results.result import Result
from evbayes.results.specification import Specification, TailOf, Which
from evbayes.results.stacking import Stack
from evbayes.series.durations import describe_hours, duration_hours
from evbayes.series.questions import ALL, At, covariate_rows, unused_names

_MOST_CELLS = 16_000_000
_FEWEST_DRAWS = 60
_MOST_PARTS = 16


@dataclass(frozen=True, eq=False)
class Fitted:
    """A result with its model's description. A stack has levels and a record, and no parameters."""

    result: Any
    kept: dict[str, Any] = field(default_factory=dict)
    """Work that several parts of a report share."""

    @classmethod
    def of(cls, result: object, *, stack: bool = False) -> "Fitted":
        if isinstance(result, cls):
            return result
        if isinstance(result, Stack) and stack:
            return Averaged(result) if isinstance(result, ThresholdAverage) else Stacked(result)
        model_of(result)
        if not isinstance(result, Fit | Estimate):
            raise InputError(
                f"A fit or an estimate is needed, got a {type(result).__name__}. "
                "Pass the result of model.fit() or model.estimate()."
            )
        return cls(result)

    @cached_property
    def model(self) -> Description:
        return self.result.model._description()

    @property
    def bayesian(self) -> bool:
        return not isinstance(self.result, Estimate)

    @cached_property
    def members(self) -> dict[Any, "Fitted"]:
        """The fits of a stack."""
        return {name: Fitted(fit) for name, fit in members_of(self.result).items()}

    @property
    def facts(self) -> Mapping[str, str]:
        """The model's, less what plays no part in an estimate."""
        return self.model.facts if self.bayesian else self.result._facts()

    @property
    def failure(self) -> str | None:
        return self.result._failure

    @property
    def issued_failure(self) -> list[str]:
        """The failure, if there is one, issued as a warning."""
        return warned(self.failure) if self.failure else []

    @property
    def cautions(self) -> list[str]:
        """The warnings about this answer, as against those about its data or its failure."""
        return self.result._cautions

    @property
    def call(self) -> tuple[str, Mapping[str, str]]:
        """What makes the result again, and with which versions."""
        if not self.bayesian:
            return f"model.estimate({self.result.method!r})", versions()
        (chains, draws), fit = self.result._posterior.shape, self.result
        options = f"draws={draws}, chains={chains}, sampler={fit._sampler!r}, seed={fit.seed}"
        return f"model.fit({options})", fit._versions

    def under_prior(self, prior: Prior, **options: Any) -> "Fitted":
        return Fitted(self.result.model._with_shape_prior(prior).fit(**options))

    @cached_property
    def expected_moments(self) -> "Fitted | None":
        """The estimate of Bulletin 17C, beside a result that is not that and can have it."""
        if "ema" not in self.model.methods or self.model.covariates:
            return None
        if getattr(self.result, "method", None) == "ema":
            return None
        with quiet():
            estimate = self.result.model.estimate("ema")
        return Fitted(estimate) if estimate.converged else None

    @property
    def centre(self) -> str:
        """The column of ``return_levels`` that holds the central value."""
        return "median" if self.bayesian else "estimate"

    @property
    def peaks(self) -> bool:
        """Whether the observations were picked above a threshold, which may vary."""
        return self.model.series is not None

    @property
    def clustered(self) -> bool:
        """Whether the model itself says that its observations depend on each other."""
        return "clusters" in self.model.topics

    @property
    def observed(self) -> pd.DataFrame:
        return self.model.observed

    @property
    def single(self) -> bool:
        return self.observed.shape[1] == 1

    def sign(self, which: Which | None = None) -> int:
        """-1 for minima. Without ``which``, that of the first series."""
        if self.peaks:
            return 1
        if which:
            # A place with no record, such as an ungauged site, has no tail without its descriptors.
            with suppress(InputError):
                return self.tail(None, which).sign
        return self.tail(None, self.selections({})[0]).sign

    @cached_property
    def signs(self) -> pd.Series:
        """The sign of each column of the observations."""
        columns = self.observed.columns
        return pd.Series([self.sign(self._named.get(str(column))) for column in columns], columns)

    @cached_property
    def probabilities(self) -> pd.DataFrame:
        """The mean over draws of each observation's cdf: uniform if the model holds."""
        mean = self.uniforms(400).mean(axis=0)
        return pd.DataFrame(mean, self.observed.index, self.observed.columns)

    @cached_property
    def exact(self) -> pd.DataFrame:
        """The observations, with NaN for those that are absent, historical or only a bound."""
        return self.observed.where(self.probabilities.notna().to_numpy())

    @cached_property
    def censored(self) -> pd.DataFrame:
        """Which values of the continuous record are known only as a bound."""
        return self.observed.isna() & self.probabilities.notna().to_numpy()

    def recorded(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table by observation, less the historical rows and their labels."""
        kept = table[self.probabilities.notna().any(axis=1).to_numpy()]
        return kept.set_axis(kept.index.infer_objects())

    def label(self, column: Hashable) -> str:
        """A column of the observations, as a reader would name it."""
        return selection_text(self._named.get(str(column), {})) or str(column)

    @cached_property
    def _named(self) -> dict[str, dict[str, Any]]:
        return {str(value): which for which in self.selections({}) for value in which.values()}

    def draws(self, most: int) -> Parameters:
        """Evenly spaced draws, fewer for a long record. An estimate has its one point."""
        if not self.bayesian:
            return self.result._point
        total = int(np.prod(self.result._posterior.shape))
        rows = np.linspace(0, total - 1, min(total, self.affordable(most))).astype(int)
        return {name: values[rows] for name, values in self.result._draws.items()}

    @property
    def shapes(self) -> dict[str, Floats]:
        """The draws of each shape where its prior holds, which is at the covariates' means."""
        draws = self.result._draws
        return {name: draws.get(f"{name}_mean", draws[name]) for name in self.model.shapes}

    def affordable(self, draws: int) -> int:
        return min(draws, max(_FEWEST_DRAWS, _MOST_CELLS // self.observed.size))

    @np.errstate(all="ignore")
    def uniforms(self, most: int) -> Floats:
        """The cdf of the observations, by (draw, row, column)."""
        model = self.result.model
        return model._by_column(by_draw(model._uniforms, self.draws(most), self.observed.size))

    @np.errstate(all="ignore")
    def replicates(self, most: int, rng: np.random.Generator) -> Floats:
        """Simulated records by (record, row, column). Draws are reused if there are too few."""
        if self.model.seasons and self.censored.any(axis=None):
            raise InputError("Seasons with censored values have no simulated records.")
        model, draws = self.result.model, self.draws(most)
        rows = np.arange(self.affordable(most)) % len(next(iter(draws.values())))
        repeated = {name: values[rows] for name, values in draws.items()}
        values = by_draw(lambda d: model._replicate(d, rng), repeated, self.observed.size)
        return model._by_column(values)

    def rows(self, at: At) -> pd.DataFrame:
        """The covariate values asked for, or else those of the last observation."""
        names = list(self.model.covariates)
        if at is None and names:
            at = self.recorded(self.model.covariate_table).ffill().iloc[[-1]].reset_index(drop=True)
        rows = covariate_rows(at, names)
        names += [name for name in self.model.place_names if name in rows]
        return rows[names] if names else covariate_rows(None, ())

    def year_round(self) -> pd.DataFrame:
        """The rows for a report: the whole year, after the parts of a first seasonal category."""
        last, seasonal = self.rows(None), self.model.seasonal
        at = {name: ALL if name in seasonal else column.iloc[0] for name, column in last.items()}
        for name in seasonal:
            if (column := self.model.covariate_table[name]).nunique() <= _MOST_PARTS:
                return self.rows(at | {name: [*column.sort_values().unique(), ALL]})
        return self.rows(at) if seasonal else last

    def row(self, at: At) -> pd.DataFrame:
        rows = self.rows(at)
        if len(rows) > 1:
            raise InputError(f"at has {len(rows)} rows. Give one value for each covariate here.")
        return rows

    def tail(self, at: At, which: Which, most: int = 1) -> Tail:
        return self._tail(self.rows(at).iloc[[0]], which)(self.draws(most))

    def _tail(self, row: pd.DataFrame, which: Which) -> TailOf:
        return self.result.model._tail(row, **which)

    def allows(self, periods: Any, at: At, which: Which) -> list[Any]:
        """The periods that the model can answer for."""
        # A rate that varies with covariates is known only from all the draws.
        draws = self.result._known if self.model.covariates else self.draws(1)
        tail, allowed = self._tail(self.rows(at).iloc[[0]], which)(draws), []
        for period in periods:
            try:
                tail.check_period(period)
            except InputError:
                continue
            allowed.append(period)
        return allowed

    def levels(self, periods: Any, at: At, ci_prob: float, which: Which) -> pd.DataFrame:
        """Return levels at one row, with the warnings kept and not issued."""
        with quiet():
            return self.result.return_levels(periods, at=self.row(at), ci_prob=ci_prob, **which)

    def selections(self, which: Which) -> list[dict[str, Any]]:
        """The one asked for, or else every site, duration or margin."""
        return [dict(which)] if which else self.model.selections or [{}]

    def column(self, which: Which) -> Hashable | None:
        """The column of the observations that ``which`` describes, if any does."""
        if self.single:
            return self.observed.columns[0]
        if self.model.seasons:
            return which.get("season")
        levels = np.sort(self.model.empirical(**which)["level"].to_numpy())
        named = [c for c in self.observed if str(c) in map(str, which.values())]
        equal = (c for c, v in self.observed.items() if np.array_equal(np.sort(v.dropna()), levels))
        return named[0] if named else next(equal, None)

    def name(self, which: Which) -> str:
        """What the levels are levels of; empty where the data have no name of their own."""
        if which:
            return selection_text(which)
        parts = self.model.seasons.values() or [self.model]
        name, *others = {column for part in parts for column in part.observed}
        return name if isinstance(name, str) and name != "y" and not others else ""

    def units(self, which: Which) -> str | None:
        return self.model.units_of(**which) if which else self.model.units

    def covariate_units(self, name: str) -> str | None:
        units = self.model.covariate_table.attrs.get("units")
        return units.get(name) if isinstance(units, Mapping) else None


class Stacked(Fitted):
    """Its fits share their data, and differ in their covariates and tails."""

    @cached_property
    def model(self) -> Description:
        models, own = [member.model for member in self.members.values()], super().model
        columns = {k: c.array for model in models for k, c in model.covariate_table.items()}
        return replace(
            own, covariates=tuple(columns), covariate_table=own.covariate_table.assign(**columns)
        )

    @cached_property
    def probabilities(self) -> pd.DataFrame:
        each = [member.probabilities for member in self.members.values()]
        mean = np.average(each, axis=0, weights=self.result._weights)
        return pd.DataFrame(mean, self.observed.index, self.observed.columns)

    def draws(self, most: int) -> Parameters:
        return {}

    def _tail(self, row: pd.DataFrame, which: Which) -> TailOf:
        return self.result._tails(row, which)[0]


class Averaged(Stacked):
    """Its fits share their covariates. Its record is the peaks above the highest threshold."""

    @cached_property
    def model(self) -> Description:
        own, fits = self.result.model._description(), self.result.fits
        facts = {"model": f"{own.facts['model']}, averaged over thresholds"}
        counts = [len(fit.model.observed) for fit in fits.values()]
        facts["data"] = f"{counts[0]:,} to {own.facts['data'].split(' (')[0]}"
        facts["threshold"] = f"{len(fits)}, from {min(fits):g} to {max(fits):g}"
        return replace(own, facts={**own.facts, **facts})

    @cached_property
    def probabilities(self) -> pd.DataFrame:
        return [*self.members.values()][-1].probabilities


AnyResult = Fit | Estimate | Fitted
Results = AnyResult | Stack | Mapping[Any, AnyResult]
Describable = AnyResult | Specification


def members_of(given: object) -> dict[Any, Fit]:
    """The fits of a stack, and none for anything else."""
    return given._fits if isinstance(given, Stack) else {}


def model_of(given: object) -> Specification | None:
    """The model that this is, or that it is the result of."""
    if members := members_of(given):
        raise InputError(
            "A stack averages several models, and this needs a single one. Pass one of its fits "
            f"({listing(list(members))}). A stack can be given to plot_return_levels, "
            "plot_covariate and report, and an average over thresholds to plot_threshold_weights."
        )
    given = given.result if isinstance(given, Fitted) else given
    given = given.model if isinstance(given, Result) else given
    return given if isinstance(given, Specification) else None


def describe(given: object) -> Description | None:
    return None if (model := model_of(given)) is None else model._description()


def check_names(at: At, fits: Sequence[Fitted]) -> list[str]:
    """Warn of a name in ``at`` that none of these fits has."""
    names = [name for f in fits for name in (*f.model.covariates, *f.model.place_names)]
    return [*map(warn, unused_names(covariate_rows(at, ()), list(dict.fromkeys(names))))]


def selection_text(which: Which) -> str:
    """Such as "site Bern"; a duration or a margin goes by its own name."""
    if hours := selection_hours(which):
        return describe_hours(hours)
    return ", ".join(
        f"site {value}" if key == "site" and key not in str(value).lower() else str(value)
        for key, value in which.items()
    )


def selection_hours(which: Which) -> float | None:
    """The length of a duration that has one. A bare number may count steps, and has none here."""
    label = which.get("duration")
    try:
        return None if label is None or isinstance(label, int) else duration_hours(label)
    except InputError:
        return None


def row_text(row: pd.DataFrame) -> str:
    """One row of covariates, as in "year = 1987, soi = 0.2"."""
    values = {name: column.iloc[0] for name, column in row.items()}
    return ", ".join(
        f"{name} = {value:.10g}" if isinstance(value, float) else f"{name} = {stamp(value)}"
        for name, value in values.items()
    )
