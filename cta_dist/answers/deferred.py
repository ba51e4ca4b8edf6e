"""Fields of a pydantic model that stay columns until someone asks for their objects.

A large result has millions of members. Writing or verifying it takes only arrays, so the objects are seldom
needed. A field's value is a `Deferred` at first, and reading the field replaces that by the objects.
"""

from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel

from cta_dist.memory import without_collection


class Deferred:
    """Stands in for a field's value. Once made, the objects may be changed, so then only they count."""

    def __init__(self, columns: Callable[[], Any], objects_from: Callable[[Any], Any]) -> None:
        self.columns = columns
        self._objects_from = objects_from
        self._made: list[Any] = []

    @property
    def is_made(self) -> bool:
        return bool(self._made)

    def objects(self) -> Any:
        """Make them on the first call. If two threads do so at once, both get those that were ready first."""
        if not self.is_made:
            with without_collection():
                self._made.append(self._objects_from(self.columns()))
            del self._made[1:]
        return self._made[0]

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        """Columns never change, so copies may share them."""
        if self.is_made:
            return deepcopy(self.objects(), memo)
        return Deferred(self.columns, self._objects_from)


class DeferringModel(BaseModel):
    """A model whose fields may hold a `Deferred`, which its users never see.

    Pydantic compares, dumps, iterates and pickles through `__dict__`, so asking for that makes all objects.
    Copying and assigning would ask for it too, and are therefore done here without.
    """

    def deferred_columns(self, name: str) -> Any:
        """The columns behind a field, or None if it holds objects."""
        value = _raw_fields(self)[name]
        if isinstance(value, Deferred) and not value.is_made:
            return value.columns()
        return None

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        update = update or {}
        if not _has_deferred_field(self):
            return super().model_copy(update=update, deep=deep)
        fields = deepcopy(_raw_fields(self)) if deep else _raw_fields(self)
        copied = self.model_construct(self.model_fields_set | set(update))
        object.__setattr__(copied, "__dict__", {**fields, **update})
        object.__setattr__(copied, "__pydantic_private__", copy(self.__pydantic_private__))
        return copied

    if not TYPE_CHECKING:  # or a type checker would accept any attribute

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            if name == "__dict__":
                _make_all_objects(value)
            elif type(value) is Deferred:
                value = value.objects()
                _raw_fields(self)[name] = value
            return value

        def __setattr__(self, name: str, value: Any) -> None:
            if name in _raw_fields(self) and _has_deferred_field(self):
                _raw_fields(self)[name] = value
                self.model_fields_set.add(name)
            else:
                super().__setattr__(name, value)


def _raw_fields(model: BaseModel) -> dict[str, Any]:
    """The model's own `__dict__`, with each `Deferred` still in it."""
    return object.__getattribute__(model, "__dict__")


def _has_deferred_field(model: BaseModel) -> bool:
    return any(isinstance(value, Deferred) for value in _raw_fields(model).values())


def _make_all_objects(fields: dict[str, Any]) -> None:
    made = {name: value.objects() for name, value in fields.items() if type(value) is Deferred}
    fields.update(made)
