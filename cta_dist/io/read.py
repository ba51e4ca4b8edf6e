"""Reading an instance."""

import json
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from cta_dist.errors import InputError
from cta_dist.io.goma import read_goma
from cta_dist.io.options import ReadOptions
from cta_dist.model.instance import Instance, Tasks, Workers


def read(source: Any = None, *, workers: Any = None, tasks: Any = None, **keywords: Any) -> Instance:
    """Read a folder, a JSON file or a GOMA file."""
    options = ReadOptions.checked(**keywords)
    if source is not None and not Path(source).exists():
        raise InputError(f"{source}: no such file or folder")
    if source is not None and Path(source).is_dir():
        workers, tasks = Path(source, "workers.csv"), Path(source, "tasks.csv")
    elif source is not None and Path(source).suffix.startswith(".json"):
        document = json.loads(Path(source).read_text())
        workers, tasks = document["workers"], document["tasks"]
    if workers is None:
        instance = read_goma(Path(source).read_text(), str(source), options)
    else:
        instance = Instance(_columns(Workers, workers), _columns(Tasks, tasks))
    rng = np.random.default_rng([options.data_seed, 1])
    for name, count in (("tasks", options.sample_tasks), ("workers", options.sample_workers)):
        if count is not None:
            table = getattr(instance, name)
            instance = replace(instance, **{name: table.take(np.sort(rng.permutation(len(table))[:count]))})
    now = instance.now if options.now is None else float(options.now)
    stored = options.model_dump(exclude_defaults=True)
    return replace(instance, now=now, max_pairs=options.max_pairs, read_options=stored)


def _columns(kind: Any, table: Any) -> Any:
    frame = pl.read_csv(table, infer_schema=False) if isinstance(table, str | Path) else pl.DataFrame(table)
    names = [column.name for column in fields(kind)[1:] if column.name in frame.columns]
    numbers = {name: frame[name].cast(pl.Float64).to_numpy().copy() for name in names}
    return kind(id=frame["id"].to_numpy(), **numbers)
