"""What every check returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from evbayes._core.display import Shown, labelled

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
        The finding in plain words, at the 5% level.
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
