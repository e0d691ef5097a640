"""What every check returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from evbayes._core.display import Shown, labelled
from evbayes.errors import InputError

LEVEL = 0.05
"""The significance level at which verdicts are worded."""


@dataclass(frozen=True, repr=False)
class Check(Shown):
    """The outcome of a statistical test.

    Attributes
    ----------
    name : str
    statistic, p_value : float
    n : int
        How many values were tested.
    verdict : str
        The finding in plain words, at the 5% level, with the p-value.
    details : dict
        Further figures of this test, such as ``slope``. Each is an attribute too.
    warnings : tuple of str
    """

    name: str
    statistic: float
    p_value: float
    n: int
    verdict: str
    _details: tuple[tuple[str, Any], ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        name: str,
        statistic: float,
        p_value: float,
        *,
        n: int,
        found: str,
        not_found: str,
        warnings: Iterable[str] = (),
        **details: Any,
    ) -> "Check":
        """Build a result whose verdict is ``found`` or ``not_found``, followed by the p-value."""
        shown = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
        verdict = f"{found if p_value <= LEVEL else not_found} ({shown})."
        extras = tuple(details.items())
        return cls(name, float(statistic), float(p_value), n, verdict, extras, tuple(warnings))

    @property
    def details(self) -> dict[str, Any]:
        return dict(self._details)

    @property
    def rejected(self) -> bool:
        """Whether the test rejects its null hypothesis at the 5% level."""
        return self.p_value <= LEVEL

    def __getattr__(self, name: str) -> Any:
        if name not in self.details:
            raise AttributeError(f"This check has no {name!r}; its details are {[*self.details]}.")
        return self.details[name]

    def _shown(self) -> tuple[str, pd.DataFrame]:
        figures = [("statistic", self.statistic), ("p_value", self.p_value), ("n", self.n)]
        return self.name, labelled([("verdict", self.verdict), *figures, *self._details])


def combined(checks: Mapping[str, Check], *, not_found: str) -> Check:
    """The check with the least p-value, multiplied by their number (Bonferroni).

    That holds however the columns depend on each other. ``p_values`` keeps each one's own.
    """
    if not checks:
        raise InputError("No series is long enough for this test. Use a longer record.")
    label, worst = min(checks.items(), key=lambda item: item[1].p_value)
    if len(checks) == 1:
        return worst
    each = {name: check.p_value for name, check in checks.items()}
    p_value = min(1.0, worst.p_value * len(checks))
    finding = worst.verdict.rpartition(" (p ")[0]
    alone = sum(p <= LEVEL for p in each.values())
    joint = Check.of(
        worst.name,
        worst.statistic,
        p_value,
        n=sum(check.n for check in checks.values()),
        found=f"{label}: {finding[0].lower()}{finding[1:]}",
        not_found=not_found,
        warnings=worst.warnings,
        **worst.details,
        column=label,
        p_values=each,
    )
    tally = f" Tested one by one, {alone} of the {len(checks)} series would be flagged."
    return replace(joint, verdict=joint.verdict + tally * bool(alone))
