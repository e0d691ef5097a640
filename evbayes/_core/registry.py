"""The classes that a saved fit may name."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from evbayes._core.editions import LATEST, rules_of
from evbayes.errors import quiet


class Value:
    """Base of frozen dataclasses that a saved fit may hold, by class name and compared fields.

    The names of a subclass and of its fields are therefore part of the file format.
    """

    kinds: ClassVar[dict[str, type]] = {}

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("evbayes."):
            Value.kinds[cls.__name__] = cls


class Rebuildable:
    """A model, as the arguments that make it again."""

    _kinds: ClassVar[dict[str, type["Rebuildable"]]] = {}
    """Every model by class name, which is how a saved fit names it."""

    _arguments: dict[str, Any]
    """Checked keyword arguments from which the class builds this model again."""

    _edition: int = LATEST

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("evbayes."):
            Rebuildable._kinds[cls.__name__] = cls

    @classmethod
    def _quietly(cls, arguments: Mapping[str, Any], edition: int = LATEST) -> Self:
        """Build the model again, under the same rules and without repeating its warnings."""
        with quiet(), rules_of(edition):
            model = cls(**arguments)
        model._edition = edition
        return model

    def _rebuilt(self, **changes: Any) -> Self:
        """The model of the same data, with other arguments."""
        return self._quietly(self._arguments | changes, self._edition)
