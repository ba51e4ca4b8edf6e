"""`verify` recomputes what a result states beside its assignment: payouts, dates, reasons and lists."""

import json
from dataclasses import replace

import pytest

from cta_dist import VerificationError, read, read_result, solve, verify, write
from cta_dist.answers.result_entries import REASONS
from cta_dist.cli.verify import verify as verify_command
from tests.support import ROOT, on_a_line, random_instance

REMOVALS = ROOT / "examples/removals"


@pytest.fixture(scope="module")
def day():
    return read(REMOVALS, now="2026-05-15 08:00", zone="Europe/London")


def stored(tmp_path, result, change):
    (path,) = write(result, tmp_path / "result.json")
    document = json.loads(path.read_bytes())
    change(document)
    path.write_text(json.dumps(document))
    return path


def move_pay(document, amount):
    first, second, *_ = max((entry["workers"] for entry in document["assignments"]), key=len)
    first["payout"] += amount
    second["payout"] -= amount


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: move_pay(d, 1e4), "is negative"),
        (lambda d: move_pay(d, 0.01), "the payout by workload of worker"),
        (lambda d: d["options"].update(payout="shapley"), "the payout by shapley"),
        (lambda d: d["assignments"][0].update(payout_sampled=True), "payout_sampled"),
        (lambda d: d["assignments"][0].update(finish="2026-05-15T08:01:00+01:00"), "the finish of task"),
        (lambda d: d["assignments"][1]["workers"][0].update(arrival="soon"), "the arrival of worker"),
        (lambda d: d["instance"]["clock"].update(origin="2026-05-16T08:00:00+01:00"), "origin"),
        (lambda d: d["instance"].update(workers=1), "number of workers"),
    ],
)
def test_a_changed_file_is_invalid(tmp_path, day, change, message):
    result = read_result(stored(tmp_path, solve(day), change))
    with pytest.raises(VerificationError, match=message):
        verify(day, result.model_copy())


def test_a_minimal_file_is_valid(tmp_path, day):
    def strip(document):
        for key in set(document) - {"format", "method", "total_reward", "assignments"}:
            del document[key]
        move_pay(document, 0.01)

    assert verify(day, read_result(stored(tmp_path, solve(day), strip)))[-1] == "the sums of payouts"


@pytest.mark.parametrize("size", [3, 12, 14])
def test_shapley_payouts(size):
    instance = on_a_line([0.01 * (at * 5 % 17) for at in range(size)], [(0, 0, 9, 8, 50, 3)])
    result = solve(instance, "greedy", payout="shapley", seed=3)
    first, *_, last = members = result.assignments[0].workers
    assert len(members) == size and "payouts" in verify(instance, result)
    first.payout, last.payout = last.payout, first.payout
    with pytest.raises(VerificationError, match="the payout by shapley"):
        verify(instance, result)


@pytest.mark.parametrize("field", ["unserved", "idle_workers"])
def test_an_emptied_list(field):
    instance = on_a_line([0, 500], [(0, 2, 2, 1, 5, 0), (200, 2, 2, 1, 5, 0)])
    with pytest.raises(VerificationError, match="is empty, but there are 1"):
        verify(instance, solve(instance).model_copy(update={field: []}))


def test_only_the_true_reason_passes():
    seen = set()
    for seed in range(8):
        instance = replace(random_instance(seed, 5, 8), now=1.5 * (seed == 0))
        result = solve(instance, "greedy", eta=0.9) if seed % 2 else solve(instance, "br")
        verify(instance, result)
        for entry in result.unserved:
            seen.add(true := entry.reason)
            for entry.reason in set(REASONS) - {true}:
                with pytest.raises(VerificationError, match=f"but is '{true}'"):
                    verify(instance, result)
            entry.reason = true
    assert seen == set(REASONS[:6])  # the rest take crews, skills or shifts, and are tested with those


def test_an_unchecked_claim_of_optimality_is_in_the_first_line(tmp_path, day, capsys):
    def claim(document):
        total = document["total_reward"]
        document.update(method="exact", optimal=True, upper_bound=total, price_bound=total, gap=0.0)

    verify_command(paths=[REMOVALS, stored(tmp_path, solve(day, "greedy"), claim)])
    assert '"optimal" is not checked' in capsys.readouterr().out.splitlines()[0]
