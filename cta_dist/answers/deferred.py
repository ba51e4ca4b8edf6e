"""Fields of a pydantic model that stay columns until someone asks for their objects."""

from collections.abc import Callable, Mapping
from copy import copy, deepcopy
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel

from cta_dist.memory import without_collection


class Deferred:
    """Stands in for a field's value. Once made, the objects may be changed, so then only they count."""

    def __init__(self, columns: Callable[[], Any], objects_from: Callable[[Any], Any]) -> None:
        self.columns, self._objects_from = columns, objects_from
        self.made: dict[str, Any] = {}

    def objects(self) -> Any:
        if not self.made:
            with without_collection():  # of two threads here, both get the first one's objects
                self.made.setdefault("objects", self._objects_from(self.columns()))
        return self.made["objects"]

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return deepcopy(self.objects(), memo) if self.made else Deferred(self.columns, self._objects_from)


class DeferringModel(BaseModel):
    """Pydantic compares, dumps, iterates and pickles through `__dict__`, so asking for that makes all."""

    def deferred_columns(self, name: str) -> Any:
        """The columns behind a field, or None if it holds objects."""
        value = _fields(self)[name]
        return value.columns() if isinstance(value, Deferred) and not value.made else None

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        fields, update = _fields(self), update or {}
        if not _defers(fields):
            return super().model_copy(update=update, deep=deep)
        copied = self.model_construct(self.model_fields_set | set(update))
        object.__setattr__(copied, "__dict__", {**(deepcopy(fields) if deep else fields), **update})
        object.__setattr__(copied, "__pydantic_private__", copy(self.__pydantic_private__))
        return copied

    if not TYPE_CHECKING:  # or a type checker would accept any attribute

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            if name == "__dict__":
                value.update({key: held.objects() for key, held in value.items() if type(held) is Deferred})
            elif type(value) is Deferred:
                value = _fields(self)[name] = value.objects()
            return value

        def __setattr__(self, name: str, value: Any) -> None:
            fields = _fields(self)
            if name not in fields or not _defers(fields):
                return super().__setattr__(name, value)
            fields[name] = value
            self.model_fields_set.add(name)


def _fields(model: BaseModel) -> dict[str, Any]:
    return object.__getattribute__(model, "__dict__")


def _defers(fields: dict[str, Any]) -> bool:
    return any(isinstance(value, Deferred) for value in fields.values())
