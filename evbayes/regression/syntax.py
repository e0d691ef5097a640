"""The formulas that are allowed, checked before formulaic, which evaluates Python, sees them."""

import ast
import re
from dataclasses import dataclass

from evbayes._core.editions import since
from evbayes.errors import InputError

FUNCTIONS = (
    *("I", "C", "log", "log10", "log2", "exp", "sqrt", "abs", "sin", "cos", "maximum", "minimum"),
    *("center", "scale", "poly", "spline", "bs", "cr", "cc", "harmonic", "offset"),
)
_MOST_ARGUMENTS = {"harmonic": 3, "scale": 3, "poly": 3} | dict.fromkeys(
    ("maximum", "minimum", "spline", "bs", "cr", "cc"), 2
)
_KEYWORDS = ("df", "degree", "knots", "period", "order", "raw", "lower_bound", "upper_bound")
_CONSTANTS = ("pi", "True", "False")
_LARGEST_NUMBER_OF_TERMS = 40

_NAME = re.compile(r"`([^`]+)`|(?<![\w.])([^\W\d][\w.]*+)(?!\s*(?:\(|=(?!=)))")
_ALIAS = re.compile(r"_v(\d+)_")
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Mod, ast.Pow, ast.USub, ast.UAdd)
_NODES = (
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.Call, ast.keyword, ast.List, ast.Load),
    *(ast.Name, ast.Constant, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq, *_ARITHMETIC),
)


@dataclass(frozen=True)
class Formula:
    """A checked formula. In ``safe``, covariate number i is written ``alias(i)``."""

    text: str
    safe: str
    variables: tuple[str, ...]

    @property
    def has_offset(self) -> bool:
        return bool(re.search(r"\boffset ?\(", self.safe))

    def arguments_of(self, *functions: str) -> set[str]:
        """The covariates that stand first in a call of one of these functions."""
        calls = re.findall(rf"\b(?:{'|'.join(functions)}) ?\(+ ?(_v\d+_)", self.safe)
        return set(map(self.restored, calls))

    def refuse_offset(self, model: str) -> "Formula":
        """The formula itself, for a model whose terms all have coefficients."""
        if self.has_offset:
            raise InputError(
                f"{model} takes no offset(), as in {self.text!r}. Subtract it from the values "
                "first, or give the covariate a slope."
            )
        return self

    def restored(self, text: str) -> str:
        """Text with the covariates' own names in place of their aliases."""
        return _ALIAS.sub(lambda match: self.variables[int(match[1])], text)


def alias(number: int) -> str:
    return f"_v{number}_"


def linear(covariate: str) -> str:
    """The formula for a straight line in a covariate, as in GEV1."""
    return _quoted(covariate)


def quadratic(covariate: str) -> str:
    """The formula for a parabola in a covariate, as in GEV2."""
    return f"{_quoted(covariate)} + I({_quoted(covariate)}**2)"


def _quoted(name: str) -> str:
    if not isinstance(name, str) or not name or "`" in name:
        raise InputError(f'Give the name of a covariate, such as "year"; got {name!r}.')
    return name if name.isidentifier() and name not in _CONSTANTS else f"`{name}`"


def parse(text: object, role: str) -> Formula:
    """Check the formula given for ``role``, such as "location"."""
    if not isinstance(text, str):
        raise InputError(
            f'{role} must be a formula such as "1", "year" or "year + soi", got {text!r}. '
            "Only the shape can be fixed by a number."
        )
    variables: list[str] = []

    def renamed(match: re.Match[str]) -> str:
        if match[2] and match[2].removeprefix("np.") in _CONSTANTS:
            return match[2].removeprefix("np.")
        name = match[1] or match[2]
        if name not in variables:
            variables.append(name)
        return alias(variables.index(name))

    safe = _NAME.sub(renamed, text.strip().removeprefix("~"))
    safe = re.sub(r"\bnp\.", "", safe).replace("{", "I(").replace("}", ")").replace("^", "**")
    formula = Formula(text, " ".join(safe.split()), tuple(variables))
    try:
        # With "@" for ":", a formula is a Python expression.
        tree = ast.parse(formula.safe.replace(":", "@"), mode="eval").body
        terms = _count_terms(tree)
        _check_offsets(tree)
        if not formula.safe.isascii() or set(formula.safe) & set("@#\\"):
            raise SyntaxError
        if terms > _LARGEST_NUMBER_OF_TERMS:
            raise InputError(f"it has more than {_LARGEST_NUMBER_OF_TERMS} terms")
    except InputError as reason:
        problem = formula.restored(str(reason))
        raise InputError(f"The {role} formula {text!r} is not allowed: {problem}.") from None
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f'The {role} formula {text!r} cannot be read. Write terms only, as in "year + soi", '
            "and put a name with spaces or signs in backticks."
        ) from None
    return formula


def _count_terms(node: ast.expr) -> int:
    """Check the level at which ``+``, ``*`` and ``:`` combine terms."""
    match node:
        case ast.BinOp(op=ast.Add() | ast.Mult() | ast.MatMult() as operator):
            left, right = _count_terms(node.left), _count_terms(node.right)
            if isinstance(operator, ast.Add):
                return left + right
            return left * right + (left + right if isinstance(operator, ast.Mult) else 0)
        case ast.Constant(value=1) if type(node.value) is int:
            return 1
        case ast.Name() if _ALIAS.fullmatch(node.id):
            return 1
        case ast.Call():
            for part in ast.walk(node):
                _check(part)
            return 1
    raise InputError(
        f"{ast.unparse(node)} is not a term. Arithmetic goes inside I(), as in I(year**2) or "
        "I(year - 1900), and there is always an intercept"
    )


def _check_offsets(node: ast.AST, *, added: bool = True) -> None:
    """``added`` tells whether only plus signs lead from the whole formula to this part."""
    match node:
        case ast.Call(func=ast.Name(id="offset")):
            if not added or node.keywords or not _ALIAS.search(ast.unparse(node)):
                raise InputError("an offset is a term by itself and holds a covariate: offset(msl)")
    added &= isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add)
    for part in ast.iter_child_nodes(node):
        _check_offsets(part, added=added)


def _check(node: ast.AST) -> None:
    if not isinstance(node, _NODES):
        raise InputError("it may hold only names, numbers, arithmetic and a few functions")
    if isinstance(node, ast.Call) and since(2):
        _check_arguments(node)
    match node:
        case ast.Call() if getattr(node.func, "id", None) not in FUNCTIONS:
            raise InputError(f"the functions are {', '.join(FUNCTIONS)}")
        case ast.Call(func=ast.Name(id="poly" | "spline" | "bs" | "cr" | "cc"), args=[_, size, *_]):
            _check_size(size)
        case ast.Call(func=ast.Name(id="harmonic"), args=[_, _, size, *_]):
            _check_size(size)
        case ast.keyword(arg="df" | "degree" | "order"):
            _check_size(node.value)
        case ast.keyword() if node.arg not in _KEYWORDS:
            raise InputError(f"the keywords are {', '.join(_KEYWORDS)}")
        case ast.Constant() if not isinstance(node.value, int | float):
            raise InputError("it may not hold text")
        case ast.List() if not all(isinstance(e, ast.Constant | ast.UnaryOp) for e in node.elts):
            raise InputError("a list may hold only numbers")
        case ast.BinOp() if ast.List in (type(node.left), type(node.right)):
            raise InputError("a list takes no arithmetic")
        case ast.BinOp(op=ast.Pow()) if not _ALIAS.search(ast.unparse(node)):
            raise InputError("write a power of plain numbers as one number")


def _check_arguments(call: ast.Call) -> None:
    """NumPy would write its result into a further argument, and others would ignore it."""
    name = getattr(call.func, "id", "")
    most = _MOST_ARGUMENTS.get(name, 1)
    if name in FUNCTIONS and len(call.args) > most:
        raise InputError(f"{name} takes {'one argument' if most == 1 else f'{most} arguments'}")
    options = [*call.args[1:], *(keyword.value for keyword in call.keywords)]
    if name not in ("maximum", "minimum") and _ALIAS.search("".join(map(ast.unparse, options))):
        raise InputError(f"only the first argument of {name} may hold a covariate")


def _check_size(node: ast.expr) -> None:
    if not (isinstance(node, ast.Constant) and node.value in range(1, _LARGEST_NUMBER_OF_TERMS)):
        raise InputError(
            f"a df, degree or order must be a whole number under {_LARGEST_NUMBER_OF_TERMS}"
        )
