"""Whatever the input, only `InputError` escapes, and what is accepted is fit to solve."""

import io
import json
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cta_dist import InputError, read, read_result
from tests.io.samples import GEO_TASKS, GEO_WORKERS, TASKS, WORKERS, records

PIECES = [
    *'0123456789,;.:-+/"\t\n\r eThmZ[]{}()\0é',
    "24:00",
    "1e308",
    "inf",
    "nan",
    "min",
    "pm",
    "9999",
    "Total",
]
cells = st.lists(st.sampled_from(PIECES), max_size=6).map("".join)
scalars = (
    st.none() | st.booleans() | st.integers() | st.floats() | cells | st.text(st.characters(), max_size=3)
)
values = st.recursive(scalars, lambda inner: st.lists(inner) | st.dictionaries(cells, inner), max_leaves=4)
python_values = values | st.datetimes() | st.dates() | st.times() | st.timedeltas() | st.binary(max_size=3)
options = st.fixed_dictionaries(
    {},
    optional={
        "now": st.sampled_from(["2026-03-24 08:00", "08:00", "2026-03-24T08:00+01:00", 1]) | cells,
        "zone": st.sampled_from(["Europe/Paris", "-03:30"]),
        "decimal": st.sampled_from(["point", "comma"]),
        "arrivals": st.booleans(),
    },
)


def damaged(original):
    data = original.encode() if isinstance(original, str) else original
    insertions = cells.map(str.encode) | st.binary(max_size=2)
    edits = st.lists(
        st.tuples(st.integers(0, len(data)), st.integers(0, 8), insertions), min_size=1, max_size=3
    )

    def apply(chosen):
        result = data
        for position, removed, inserted in chosen:
            result = result[:position] + inserted + result[position + removed :]
        return result

    return edits.map(apply)


def check(**arguments):
    with suppress(InputError):
        instance = read(**arguments)
        workers, tasks = instance.workers, instance.tasks
        numbers = [workers.x, workers.y, workers.speed, *list(tasks.columns().values())[1:]]
        assert all(np.isfinite(column).all() for column in numbers) and np.isfinite(instance.now)
        assert (tasks.workload > 0).all() and (workers.speed > 0).all() and (workers.radius >= 0).all()
        assert (tasks.expected <= tasks.deadline).all() and (tasks.penalty_rate >= 0).all()
        assert len(set(tasks.id)) == len(tasks) and all(isinstance(name, str) for name in tasks.id)
        json.dumps(instance.read_options, allow_nan=False)


def as_xlsx(text):
    file = io.BytesIO()
    pd.DataFrame(records(text)).to_excel(file, index=False)
    return file.getvalue()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "input"


@pytest.mark.parametrize(
    ("argument", "content", "others"),
    [
        ("tasks", TASKS, {"workers": records(WORKERS)}),
        ("tasks", GEO_TASKS, {"workers": records(GEO_WORKERS)}),
        ("tasks", as_xlsx(TASKS), {"workers": records(WORKERS)}),
        ("workers", WORKERS, {"tasks": records(TASKS)}),
        (
            "travel_times",
            "worker,task,time\n007,t1,1\nZoë,t1,2h\n",
            {"source": {"workers": records(WORKERS), "tasks": records(TASKS)}},
        ),
        ("source", json.dumps({"workers": records(WORKERS), "tasks": records(TASKS), "now": 0}), {}),
        ("source", "1 1 20 2\n50 t 1 1 300 12\n40 w 1 2 1 1 300 0.5\n", {}),
    ],
    ids=["plane", "globe", "xlsx", "workers", "travel", "json", "goma"],
)
@given(data=st.data(), chosen=st.just({}) | options)
def test_damaged_files(path, argument, content, others, data, chosen):
    path.write_bytes(data.draw(damaged(content)))
    check(**{argument: path}, **others, **chosen)


@given(
    st.booleans(),
    st.dictionaries(st.sampled_from([*records(GEO_TASKS)[0], "date"]), python_values, max_size=2),
    options,
)
def test_any_value_in_any_cell(geographic, changes, chosen):
    workers, tasks = map(records, (GEO_WORKERS, GEO_TASKS) if geographic else (WORKERS, TASKS))
    check(workers=workers, tasks=[tasks[0] | changes, tasks[1]], **chosen)


@given(st.sampled_from(["workers", "tasks", "travel_times", "now"]), values)
def test_any_json_in_place_of_a_table(path, key, value):
    path.write_text(json.dumps({"workers": records(WORKERS), "tasks": records(TASKS), key: value}))
    check(source=path)


RESULT = {
    "format": 1,
    "method": "br",
    "total_reward": 1.0,
    "instance": {
        "fingerprint": "",
        "workers": 1,
        "tasks": 1,
        "pairs": 1,
        "now": 0,
        "clock": {"origin": "2026-03-04T08:00+01:00", "zone": "Europe/Paris"},
    },
    "assignments": [{"task": "t", "reward": 1, "finish_time": 2, "workers": []}],
}


@given(damaged(json.dumps(RESULT)))
def test_damaged_results(path, content):
    path.write_bytes(content)
    with suppress(InputError):
        assert read_result(path).format == 1
