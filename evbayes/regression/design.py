"""From a formula and a table of covariates to columns of numbers, also at new values."""

import ast
import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from evbayes._core import limits
from evbayes._core.editions import since
from evbayes._core.messages import listing, stamp
from evbayes._core.process import filtered
from evbayes._core.types import Floats
from evbayes.errors import InputError
from evbayes.regression.syntax import Formula, alias
from evbayes.series.clock import is_time_index
from evbayes.series.questions import is_all
from evbayes.series.timeline import decimal_years, parse_times

_FAR = 0.5
"""How far beyond its fitted range, as a share of that range, a covariate gets a warning."""


@dataclass(frozen=True, eq=False)
class Design:
    """The columns of a formula, without its intercept. Any offset follows them in a matrix."""

    formula: Formula
    columns: tuple[str, ...]
    sloped: frozenset[str]
    """The covariates in those columns, as against those that only an offset holds."""
    _known: dict[str, Any]
    """For each covariate, its range as an interval or its categories as an index."""
    _spec: Any

    @classmethod
    def of(cls, formula: Formula, table: pd.DataFrame) -> tuple["Design", Floats]:
        """The design and its matrix on the data."""
        if not formula.variables:
            return cls(formula, (), frozenset(), {}, None), np.empty((len(table), 0))
        import formulaic

        values = {name: covariate_values(table[name]) for name in formula.variables}
        known = {name: _extent(column) for name, column in values.items()}
        if since(2):
            tree = ast.parse(formula.safe.replace(":", "@"), mode="eval").body
            cause = f"The formula {formula.text[:60]!r}"
            width = limits.TERMS.check(_width(tree, formula, values), cause)
            limits.NUMBERS.check(width * len(table), cause)
        matrix = _evaluate(formulaic.Formula(formula.safe), formula, values)
        names = [name for name in matrix.model_spec.column_names[1:] if not _is_offset(name)]
        sloped = frozenset(map(formula.restored, re.findall(r"_v\d+_", " ".join(names))))
        labels = tuple(_label(formula, name) for name in names)
        design = cls(formula, labels, sloped, known, matrix.model_spec)
        return design, _numbers(matrix, formula, table.index)

    def at(self, rows: pd.DataFrame) -> Floats:
        """The matrix at other covariate values."""
        if not self.formula.variables:
            return np.empty((len(rows), 0))
        values = {name: self._new_values(rows[name]) for name in self.formula.variables}
        return _numbers(_evaluate(self._spec, self.formula, values), self.formula, rows.index)

    def extrapolations(self, rows: pd.DataFrame) -> list[str]:
        warnings = []
        for name, known in self._known.items():
            if isinstance(known, pd.Interval) and name in self.sloped:
                if (given := rows[name][~is_all(rows[name])]).empty:
                    continue
                values = self._new_values(given)
                far = values[np.abs(values - known.mid) > (0.5 + _FAR) * known.length]
                if len(far):
                    warnings.append(
                        f"{name} = {far.iloc[-1]:g} is far outside the range fitted, "
                        f"{known.left:g} to {known.right:g}, so the result is extrapolated."
                    )
        return warnings

    def _new_values(self, column: pd.Series) -> pd.Series:
        known = self._known[column.name]
        if isinstance(known, pd.Interval):
            values = covariate_values(column.infer_objects())
            if values.dtype.kind != "f":
                raise InputError(
                    f"{column.name} must be a number or a date, got {column.iloc[0]!r}."
                )
            return values
        if len(unknown := column[~column.isin(known)]):
            raise InputError(
                f"{column.name} = {unknown.iloc[0]!r} is not among the categories fitted: "
                f"{listing(list(known))}."
            )
        return pd.Series(pd.Categorical(column.tolist(), known))


def covariate_values(column: pd.Series) -> pd.Series:
    """Floats, with dates as decimal years; or categories, for text."""
    if column.dtype.kind in "iufb":
        return pd.Series(column.to_numpy(float))
    if not isinstance(column.dtype, pd.CategoricalDtype):
        if is_time_index(times := parse_times(pd.Index(column.tolist()))):
            return pd.Series(decimal_years(times))
        numbers = pd.to_numeric(column, errors="coerce")
        if numbers.notna().all():
            return pd.Series(numbers.to_numpy(float))
        if numbers.notna().mean() > 0.5:
            row = int(numbers.isna().to_numpy().argmax())
            raise InputError(
                f"The covariate {column.name} holds text among its numbers: {column.iloc[row]!r} "
                f"at {stamp(column.index[row])}. Correct it, or set it to NaN if it is missing."
            )
    return pd.Series(pd.Categorical(column).remove_unused_categories())


def _extent(values: pd.Series) -> Any:
    if values.dtype.kind == "f":
        return pd.Interval(float(values.min()), float(values.max()), closed="both")
    return values.cat.categories


def _width(node: ast.AST, formula: Formula, values: dict[str, pd.Series]) -> int:
    """The most columns that this part of a formula can make, found without making them."""
    import formulaic

    parts = [_width(part, formula, values) for part in ast.iter_child_nodes(node)]
    match node:
        case ast.BinOp(op=ast.Add()):
            return parts[0] + parts[-1]
        case ast.BinOp(op=ast.Mult()) if min(parts[0], parts[-1]) > 1:
            return parts[0] * parts[-1] + parts[0] + parts[-1]
        case ast.Name() if (column := values.get(formula.restored(node.id))) is not None:
            return 1 if column.dtype.kind == "f" else len(column.cat.categories)
        case ast.Call(func=ast.Name(id="C"), args=[inner, *_]) if parts[1] <= 10:
            coded = _evaluate(formulaic.Formula(f"I({ast.unparse(inner)})"), formula, values)
            return len(np.unique(np.asarray(coded, float), axis=0))
        case ast.Call(
            func=ast.Name(id="poly" | "spline" | "bs" | "cr" | "cc" | "harmonic" as name)
        ):
            sizes = [k.value for k in node.keywords if k.arg in ("df", "degree", "order", "knots")]
            sizes += node.args[2:] if name == "harmonic" else node.args[1:2]
            size = sum(
                len(s.elts) if isinstance(s, ast.List) else getattr(s, "value", 1) for s in sizes
            )
            return math.prod(parts) * int(2 * (size or 1) if name == "harmonic" else size or 4)
    return math.prod(parts)


def _evaluate(source: Any, formula: Formula, values: dict[str, pd.Series]) -> Any:
    from formulaic.errors import DataMismatchWarning, FormulaicError

    table = pd.DataFrame({alias(i): values[name] for i, name in enumerate(formula.variables)})
    try:
        with np.errstate(all="ignore"), filtered("error", DataMismatchWarning):
            return source.get_model_matrix(table, context=_functions(), na_action="ignore")
    except (FormulaicError, DataMismatchWarning, ValueError, TypeError) as error:
        raise InputError(
            f"The formula {formula.text!r} cannot be evaluated: {formula.restored(str(error))}"
        ) from None


def _numbers(matrix: Any, formula: Formula, index: pd.Index) -> Floats:
    """The columns that have slopes, and then the sum of any offsets."""
    numbers, names = np.asarray(matrix, dtype=float)[:, 1:], matrix.model_spec.column_names[1:]
    for row, column in np.argwhere(~np.isfinite(numbers)):
        raise InputError(
            f"The term {_label(formula, names[column])} is not a finite number at "
            f"{stamp(index[row])}. Check the covariate there; a log or a root needs positive "
            "values."
        )
    if not formula.has_offset:
        return numbers
    known = np.array([*map(_is_offset, names)])
    return np.column_stack([numbers[:, ~known], numbers[:, known].sum(axis=1)])


def _is_offset(column: str) -> bool:
    return column.startswith("offset(")


def _label(formula: Formula, column: str) -> str:
    """A column's name as it stands in ``mu[...]``. PyMC and netCDF allow no "/" or "::" in it."""
    bare = re.sub(r"^I\(([^:]*)\)$", r"\1", column).replace(" ** ", "**")
    return formula.restored(bare).replace("/", "÷").replace("::", ":")


def _whole_cycle(x: Any) -> dict[str, float]:
    """The end of the cycle of a covariate that comes in steps, such as the months 1 to 12.

    It lies one step beyond the last value, unless that is the first again, as 24 h and 360° are.
    """
    levels = np.unique(x)
    if len(levels) < 3 or np.isclose(np.ptp(levels), [24, 360, 2 * np.pi]).any():
        return {}
    steps = np.diff(levels) / np.diff(levels).min()
    stepped = steps.max() < 100 and np.allclose(steps, steps.round())
    return {"upper_bound": levels[-1] + np.diff(levels).min()} if stepped else {}


@cache
def _functions() -> dict[str, Any]:
    """What formulas may call, beyond formulaic's own ``I``, ``C``, ``poly`` and the like."""
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.stateful_transforms import stateful_transform

    def preset(name: str, **fixed: Any) -> Any:
        def basis(x: Any, df: int | None = None, _state: Any = None, **options: Any) -> Any:
            if name == "cc" and not _state and since(2):
                options = _whole_cycle(x) | options
            size = 4 if df is None and "knots" not in options else df
            return TRANSFORMS[name](x, df=size, _state=_state, **fixed, **options)

        return stateful_transform(basis)

    def harmonic(x: Any, period: float = 1.0, order: int = 1) -> dict[str, Any]:
        return {
            f"{wave.__name__}{k}": wave(2 * np.pi * k * (x % period) / period)
            for k in range(1, order + 1)
            for wave in (np.cos, np.sin)
        }

    plain = ("log", "log10", "log2", "exp", "sqrt", "abs", "sin", "cos", "maximum", "minimum", "pi")
    # Centring removes the constant, which the model's intercept already holds.
    natural = preset("cr", constraints="center")
    return {name: getattr(np, name) for name in plain} | {
        "spline": natural,
        "cr": natural,
        "cc": preset("cc", constraints="center"),
        "bs": preset("bs", extrapolation="extend"),
        "harmonic": harmonic,
        "offset": lambda x: np.asarray(x, float),
    }
