"""Long results are written and read by columns, with the outcome that pydantic has on objects."""

import json
import random

import pytest
from pydantic import ValidationError

from cta_dist import Result, read_result, write
from cta_dist.answers.result import Coalition, Member, Source, Unserved
from cta_dist.io.result_json import reading, writing
from cta_dist.model.clock import Clock

ODD_IDS = ["", 'a"b', "a\\", "{", '},{"task":', "a\nb", " Zoë:[1] ", '],"unserved":[']


@pytest.fixture(autouse=True)
def every_result_is_long(monkeypatch):
    monkeypatch.setattr(writing, "INDENTED_UP_TO", 0)
    monkeypatch.setattr(writing, "ROWS_PER_BATCH", 2)
    monkeypatch.setattr(reading, "BYTES_PER_BATCH", 150)


def sample(ids, clock=None, payout=1e-7, sampled=False):
    crew = [Member(name, 0.1 + 0.2, 5e-324, payout) for name in ids]
    return Result(
        method="br",
        total_reward=1,
        instance=Source(fingerprint="f", workers=3, tasks=2, pairs=2, now=0.5, clock=clock),
        assignments=[Coalition(name, 1e22, 2, crew[:size], sampled) for size, name in enumerate(ids, 1)],
        unserved=[Unserved(name, "expired") for name in ids],
        idle_workers=ids,
        prices=dict.fromkeys(ids, 1 / 3),
    )


def without_a_crew():
    result = sample(["a", "b", "c"])
    result.assignments[0].workers.clear()
    result.assignments[2].workers.clear()
    result.prices = None
    return result


@pytest.mark.parametrize(
    "result",
    [
        sample(["a", "b:1", "Zoë"]),
        sample(ODD_IDS),
        sample(["a", "b"], payout=None),
        sample(["a", "b"], sampled=True),
        without_a_crew(),
    ],
)
def test_both_ways_agree_with_pydantic(tmp_path, result):
    (path,) = write(result, tmp_path / "r.json")
    written = json.loads(path.read_bytes(), object_pairs_hook=list)
    assert [field for field in written if field[0] != "fairness"] == json.loads(
        result.model_dump_json(), object_pairs_hook=list
    )
    again = read_result(path)
    assert again.deferred_columns("assignments") and again == result


@pytest.mark.parametrize("clock", [None, Clock("2026-03-29T01:00:00+01:00", "Europe/Paris")])
def test_usual_coalitions_are_read_without_objects(tmp_path, monkeypatch, clock):
    result = sample(["a", "b", "c"], clock)
    (path,) = write(result, tmp_path / "r.json")
    member = json.loads(path.read_bytes())["assignments"][2]["workers"][2]
    assert member.get("arrival") == (clock and "2026-03-29T01:48:00+01:00")
    adapter = reading._adapter
    monkeypatch.setattr(reading, "_adapter", lambda name: None if name == "assignments" else adapter(name))
    assert read_result(path) == result


def outcome(parse, text):
    try:
        return parse(text)
    except ValidationError as error:
        return str(error)


def test_damage_has_the_outcome_that_it_has_in_pydantic():
    text, draw = sample(["a", "b", "c"]).model_dump_json().encode(), random.Random(0)
    damaged = [text.replace(b"5e-324", b"5e999"), text.replace(b'"b":', b'"a":'), b'{"x":' + text + b"}"]
    for _ in range(150):
        at = draw.randrange(text.index(b'"assignments"'), len(text))
        damaged.append(
            text[:at] + bytes(draw.sample(b'"{}[],:-.e0\\ \xff', 1)) + text[at + draw.randrange(2) :]
        )
    for data in damaged:
        assert outcome(reading.parse_result, data) == outcome(Result.model_validate_json, data)
