"""The lists in a grid: which are swept, their combinations, and a name of its own for each value."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import is_dataclass
from functools import partial
from itertools import product
from numbers import Real
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from cta_dist.errors import InputError
from cta_dist.user_code.names import name_of

MOST_RUNS = 1_000_000
_RANGES = ("workload", "crew")  # a least and a greatest value
_LISTS = ("policy", "where", "ignore")  # of which a tuple is one value
_LONGEST_SETTING = 20

Table = dict[str, Any]


def plain(value: Any) -> Any:
    """With Python's numbers for NumPy's, and lists for arrays, ranges and series."""
    if type(value) is dict:
        return {key: plain(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    if isinstance(value, range):
        check_size(len(value[: MOST_RUNS + 1]))
        return list(value)
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "mM":  # nanoseconds would come out as whole numbers
            return value.astype(f"{value.dtype.char}8[us]").tolist()
        return float(value) if isinstance(value, np.floating) else plain(value.tolist())
    return plain(value.to_list()) if hasattr(value, "to_list") and not callable(value) else value


def is_sweep(key: str, value: Any) -> bool:
    """A range is itself a list of two, so only a list of lists sweeps it."""
    if key in _RANGES:
        return isinstance(value, list | tuple) and any(isinstance(item, list | tuple) for item in value)
    return isinstance(value, list) or (type(value) is tuple and key not in _LISTS)


def combinations(table: Table, prefix: str) -> list[tuple[Table, Table]]:
    """Each way to pick from the table's lists: all its values, and the picked ones as columns show them."""
    sweeps = {key: values for key, values in table.items() if is_sweep(key, values)}
    check_size(math.prod(map(len, sweeps.values())))
    choices = [list(zip(values, _cells(key, values), strict=True)) for key, values in sweeps.items()]
    found = []
    for pick in product(*choices):
        values = {key: value for key, (value, _) in zip(sweeps, pick, strict=True)}
        cells = {f"{prefix}.{key}": cell for key, (_, cell) in zip(sweeps, pick, strict=True)}
        found.append((table | values, cells))
    return found


def check_size(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(f"the grid has {runs:,} runs or more; the limit is {MOST_RUNS:,}")


def shown_value(value: Any, with_settings: bool = False) -> str:
    """In a label or a table, where a function goes by its name."""
    shown = partial(shown_value, with_settings=with_settings)
    if isinstance(value, dict):
        return str([f"{shown(policy)}@{share}" for policy, share in value.items()])
    if callable(value) and not is_dataclass(value):
        name = name_of(value).partition(":")[2].rpartition(".")[2]
        return f"{name}({settings})" if with_settings and (settings := _settings_of(value)) else name
    if isinstance(value, list | tuple):
        return str([shown(item) if callable(item) else item for item in value])
    return str(value)


def _cells(key: str, values: list[Any]) -> list[Any]:
    """Numbers and None stay. The rest become texts that differ, since rows that read alike are averaged."""
    if not values or len(set(map(_identity, values))) < len(values):
        raise InputError(f"{key}: the list " + ("repeats a value" if values else "is empty"))
    names = [shown_value(value) for value in values]
    counts = Counter(names)
    names = [shown_value(value, counts[name] > 1) for value, name in zip(values, names, strict=True)]
    counts = Counter(names)
    names = [f"{name}#{place}" if counts[name] > 1 else name for place, name in enumerate(names, 1)]
    are_numbers = all(type(value) in (int, float) for value in values if value is not None)
    return [
        value if are_numbers or value is None else name for value, name in zip(values, names, strict=True)
    ]


def _identity(value: Any) -> Any:
    """Equal for values that are surely one setting."""
    if isinstance(value, Mapping):
        return dict, *map(_identity, value.items())
    if callable(value):
        is_comparable = is_dataclass(value) and name_of(value).startswith("cta_dist.")
        return repr(value) if is_comparable else id(value)
    if isinstance(value, list | tuple):
        return list, *map(_identity, value)
    return (Real, value) if isinstance(value, Real) else repr(value)


def _settings_of(function: Any) -> str:
    """The short, plain ones of a partial's arguments, a closure and defaults, or an object's attributes."""
    if isinstance(function, partial):
        settings = [*(("", value) for value in function.args), *function.keywords.items()]
    elif isinstance(function, FunctionType):
        code = function.__code__
        defaults = zip(
            code.co_varnames[: code.co_argcount][::-1], (function.__defaults__ or ())[::-1], strict=False
        )
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        settings = [*((name, _content(cell)) for name, cell in cells), *list(defaults)[::-1]]
        settings += (function.__kwdefaults__ or {}).items()
    else:
        holder = function.__self__ if isinstance(function, MethodType) else function
        settings = list(getattr(holder, "__dict__", {}).items())
    texts = ((name, str(value)) for name, value in settings if isinstance(value, str | Real | np.bool_))
    short = (f"{name}={text}" if name else text for name, text in texts if len(text) <= _LONGEST_SETTING)
    return ",".join(short)


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # it is empty
        return None
