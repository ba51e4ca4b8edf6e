"""Sight, loss and messages, against the model read literally."""

import math
import signal
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from cta_dist import (
    InputError,
    Interrupted,
    experiment,
    generate,
    read,
    read_result,
    read_trace,
    solve,
    verify,
    write,
)
from cta_dist.model.instance import TravelTimes
from cta_dist.model.pairs import available_pairs
from cta_dist.progress import Progress
from cta_dist.study.replay import replay
from tests import oracle
from tests.protocol.support import Splitting
from tests.support import ROOT, on_a_line, run_cta, with_crews, with_workers

TOWN = with_crews(generate(30, 50, side=16, seed=2), 2, largest=2, skills="a", shifts=False)
IDS = TOWN.workers.id.tolist()
TIMES = {
    task: {IDS[worker]: time for worker, time in oracle.travel_times(TOWN, row).items()}
    for row, task in enumerate(TOWN.tasks.id)
}


@cache
def neighbours_of(worker, sight):
    def place(name):
        return TOWN.workers.x[IDS.index(name)], TOWN.workers.y[IDS.index(name)]

    sharing = {other for times in TIMES.values() if worker in times for other in times} - {worker}
    return tuple(name for name in IDS if name in sharing and math.dist(place(name), place(worker)) <= sight)


def payoff(worker, task, believed):
    if task is None:
        return 0.0
    row = list(TIMES).index(task)
    others = [TIMES[task][other] for other, own in believed.items() if own == task]
    return oracle.reward(TOWN, row, [*others, TIMES[task][worker]]) - oracle.reward(TOWN, row, others)


def turns_of(rounds, **options):
    """Each turn of workers who wander, in the order of play: the turn, whom it saw where, and its choice."""
    turns = []

    def wander(turn):
        tasks = [option.task for option in turn.options[1:]]
        believed = {other: task for task in tasks for other in turn.members(task) if other != turn.worker}
        choice = turn.random.choice(turn.options)
        assert turn.neighbours == neighbours_of(turn.worker, options.get("sight", math.inf))
        turns.append((turn, believed, choice.task))
        return choice

    solve(TOWN, policy=wander, fixed_rounds=rounds, start="idle", dissolve=False, **options)
    return turns


def as_told(worker, task):
    """A task that the worker cannot reach concerns it no more than idleness does."""
    return task if task and worker in TIMES[task] else None


@pytest.mark.parametrize("shards", [1, 4])
@pytest.mark.parametrize("dynamics", [{}, {"token": "off"}, {"lag": 2}, {"order": "random"}])
def test_a_worker_believes_its_neighbours_and_takes_the_rest_to_be_idle(shards, dynamics):
    truth = {}
    before_round = {}
    for turn, believed, choice in turns_of(5, sight=3, shards=shards, **dynamics):
        before_round.setdefault(turn.round, truth.copy())
        is_stale = "lag" in dynamics or "token" in dynamics
        seen = before_round[max(1, turn.round - dynamics.get("lag", 0))] if is_stale else truth
        assert believed == {
            other: seen[other] for other in turn.neighbours if as_told(turn.worker, seen.get(other))
        }
        now = payoff(turn.worker, truth.get(turn.worker), believed)
        for option in turn.options:
            assert option.utility == pytest.approx(payoff(turn.worker, option.task, believed) - now, abs=1e-9)
        truth[turn.worker] = choice


@pytest.mark.parametrize("dynamics", [{}, {"shards": 4}, {"order": "random", "shards": 2}, {"token": "off"}])
def test_each_announcement_is_lost_by_chance_and_the_last_one_heard_stands(dynamics):
    announced = {worker: [] for worker in IDS}
    at_last_turn = {}  # by listener and neighbour: the belief, and how many announcements there had been
    outcomes = Counter()
    for turn, believed, choice in turns_of(40, loss=0.3, sight=6, **dynamics):
        for other in turn.neighbours:
            said = announced[other][: turn.round - 1] if "token" in dynamics else announced[other]
            before, count = at_last_turn.get((turn.worker, other), (None, 0))
            news = [as_told(turn.worker, task) for task in said[count:]]
            possible = [*reversed(news), before]
            lost = possible.index(believed.get(other))
            if len(set(possible)) == len(possible):
                outcomes[len(news), lost] += 1
            at_last_turn[turn.worker, other] = believed.get(other), len(said)
        announced[turn.worker].append(choice)
    assert outcomes[1, 1] / (outcomes[1, 0] + outcomes[1, 1]) == pytest.approx(0.3, abs=0.03)
    if "order" in dynamics:
        twice = np.array([outcomes[2, lost] for lost in range(3)])
        assert twice / twice.sum() == pytest.approx([0.7, 0.21, 0.09], abs=0.07)


@pytest.mark.parametrize(
    "dynamics",
    [
        {"sight": 3},
        {"loss": 0.4, "shards": 3},
        {"sight": 5, "loss": 0.2, "lag": 1, "lag_share": 0.5, "order": "random"},
        {"sight": 4, "utility": "selfish", "shards": 2},
        {"lag": 2, "utility": "equal"},
        {"lag_moves": 3, "lag_share": 0.6, "sight": 7},
        {"token": "off", "shards": 2},
    ],
)
def test_compiled_best_response_equals_the_one_in_python(dynamics, tmp_path):
    plain = solve(TOWN, policy=lambda turn: turn.best, max_rounds=25, **dynamics)
    compiled = solve(TOWN, max_rounds=25, trace=tmp_path / "trace", **dynamics)
    assert (compiled.profile, compiled.stats.stop) == (plain.profile, plain.stats.stop)
    assert compiled.rounds_frame().drop("messages").equals(plain.rounds_frame().drop("messages"))
    verify(TOWN, compiled)
    assert replay(TOWN, tmp_path / "trace").best.misjudged > 0


@pytest.mark.parametrize(
    "dynamics", [{"sight": 3}, {"loss": 0.4}, {"lag": 1}, {"sight": 4, "utility": "equal"}]
)
def test_compiled_logit_weighs_the_believed_utilities(dynamics):
    """So cold, it picks a best option, which best response from the same state must value alike."""
    crowd = on_a_line(np.arange(9) * 0.9, [(x, 0, 9, 2 + x / 3, 20 + x, 2) for x in (0.2, 3.1, 6.3)])

    def rewards(**options):
        return (
            solve(crowd, start="idle", fixed_rounds=4, dissolve=False, **options).stats.restarts[0].potential
        )

    assert rewards(policy="logit:1e-9", **dynamics) == pytest.approx(rewards(**dynamics))
    assert rewards(policy="logit:1e-9", **dynamics) != pytest.approx(rewards())


def test_the_limits_of_sight_and_loss():
    plain = solve(TOWN, "br", shards=3)
    for sight in (99, math.inf, np.float32("inf")):
        far = solve(TOWN, sight=sight, shards=3)
        assert (far.profile, far.stats.movers, far.equilibrium) == (plain.profile, plain.stats.movers, True)
    blind = solve(TOWN, sight=0, dissolve=False)
    deaf = solve(TOWN, loss=1)
    assert (deaf.profile, deaf.stats.stop, deaf.equilibrium) == (blind.profile, "converged", False)
    assert blind.stats.agent_messages == plain.stats.agent_messages == 0 < deaf.stats.agent_messages
    lossy = solve(TOWN, loss=0.5)
    assert (lossy.stats.stop, lossy.equilibrium) == ("converged", True)


def first_neighbours(instance, **options):
    def note(turn):
        turn.memory["neighbours"] = turn.neighbours
        return turn.current

    memories = solve(instance, policy=note, fixed_rounds=1, **options).memories
    return {worker: memory["neighbours"] for worker, memory in memories.items()}


def test_sight_includes_its_limit_and_counts_kilometres_on_the_globe():
    line = on_a_line([0, 2, 5], [(2, 9, 9, 1, 1, 0)])
    assert first_neighbours(line, sight=2) == {"w0": ("w1",), "w1": ("w0",), "w2": ()}
    globe = replace(on_a_line([0, 0.02, 0.05], [(0.02, 9, 9, 1, 1, 0)]), geographic=True)
    assert first_neighbours(globe, sight=2.3) == first_neighbours(line, sight=2)
    assert first_neighbours(globe, sight=2.2)["w0"] == ()


def test_neighbours_cross_borders_with_a_table_of_travel_times():
    tabled = replace(TOWN, travel_times=TravelTimes(*available_pairs(TOWN)))
    assert first_neighbours(tabled, sight=5, shards=5) == first_neighbours(TOWN, sight=5)
    with pytest.raises(InputError, match="travel times and no places"):
        solve(with_workers(tabled, x=np.zeros(50), y=np.zeros(50)), sight=5)


def gossip(turn):
    """Tells all its neighbours in odd rounds, and the first of them in even ones."""
    turn.memory[turn.round] = {sender: tuple(message) for sender, message in turn.inbox.items()}
    for message in turn.inbox.values():
        message.clear()
    message = [turn.worker, turn.round]
    if turn.round % 2 or turn.neighbours:
        turn.send(message, to=None if turn.round % 2 else turn.neighbours[0])
    message.clear()
    return turn.best


@pytest.mark.parametrize("shards", [1, 4])
def test_a_message_comes_in_the_next_round_as_it_was_sent(shards):
    result = solve(TOWN, policy=gossip, sight=5, fixed_rounds=3, shards=shards)
    for worker, memory in result.memories.items():
        near = neighbours_of(worker, 5)
        chosen_by = [other for other in near if neighbours_of(other, 5)[0] == worker]
        assert memory == {1: {}, 2: {own: (own, 1) for own in near}, 3: {own: (own, 2) for own in chosen_by}}
    links = sum(len(neighbours_of(worker, 5)) for worker in IDS)
    talkers = sum(bool(neighbours_of(worker, 5)) for worker in IDS)
    assert result.rounds_frame()["messages"].to_list() == [0, 2 * links, links + talkers, 2 * links]
    assert result.stats.agent_messages == 5 * links + talkers


def test_messages_are_lost_alike_on_any_shards_and_still_counted():
    options = {"policy": gossip, "fixed_rounds": 6, "token": "off", "start": "idle"}
    whole = solve(TOWN, **options)
    lossy = solve(TOWN, loss=0.25, **options)

    def received(result):
        return sum(len(inbox) for memory in result.memories.values() for inbox in memory.values())

    assert received(lossy) / received(whole) == pytest.approx(0.75, abs=0.04)
    assert lossy.stats.agent_messages == whole.stats.agent_messages
    split = solve(TOWN, loss=0.25, shards=3, agents_per_actor=4, engine=Splitting(jobs=1), **options)
    assert (split.memories, split.profile) == (lossy.memories, lossy.profile)


class InterruptingMidway(Progress):
    def __init__(self, share):
        self.share = share

    def update(self, activity, done, total):
        if activity == "restarts" and done > self.share:
            self.share = math.inf
            signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("policy", ["best", "logit:0.3", "mgm", "grape", gossip])
def test_what_was_heard_and_sent_survives_a_checkpoint(policy, tmp_path):
    options = {
        "policy": policy,
        "loss": 0.6,
        "sight": 6,
        "shards": 3,
        "fixed_rounds": 8,
        "agents_per_actor": 9,
    }
    calm = solve(TOWN, **options)
    with pytest.raises(Interrupted) as interruption:
        solve(TOWN, checkpoint=tmp_path, progress=InterruptingMidway(0.3), **options)
    assert interruption.value.result.stats.rounds == 3
    resumed = solve(TOWN, checkpoint=tmp_path, engine=Splitting(jobs=1), **options)
    assert (resumed.profile, resumed.memories) == (calm.profile, calm.memories)
    assert resumed.rounds_frame().equals(calm.rounds_frame())


@pytest.mark.parametrize(
    "options",
    [
        {"method": "br"},
        {"method": "br-sa", "rounds": 45, "restarts": 3},
        {"method": "guided"},
        {"policy": "logit:1", "sight": 3, "fixed_rounds": 9},
    ],
)
def test_the_rounds_add_up_to_the_result(options, tmp_path):
    write(solve(TOWN, trace=tmp_path / "trace", **options), tmp_path / "result.json")
    result = read_result(tmp_path / "result.json")
    rounds = result.rounds_frame()
    assert rounds.columns == ["round", "reward", "movers", "messages"]
    assert rounds["round"].to_list() == list(range(result.stats.rounds + 1))
    assert (rounds["movers"].sum(), rounds["messages"].sum()) == (
        result.stats.updates,
        result.stats.agent_messages,
    )
    assert result.stats.settled_round == rounds.filter(rounds["movers"] > 0)["round"].max()
    if options.get("method") != "guided":
        moves = read_trace(tmp_path / "trace").filter(restart=result.stats.best_restart)
        for number, reward, movers, _ in rounds.rows():
            assert reward == pytest.approx(moves.filter(moves["round"] <= number)["potential"][-1])
            assert movers == len(moves.filter(round=number, cause="move"))


def test_counts_that_were_not_kept_are_null():
    older = read_result(ROOT / "tests/stored/format-2/result.json")
    assert older.stats.settled_round is None
    assert older.rounds_frame()["movers"].null_count() == older.stats.rounds + 1
    shared = solve(TOWN, "br-sa", rounds=20, restarts=3, share=True)
    assert shared.rounds_frame()["movers"][1] is None and shared.rounds_frame()["movers"][-1] == 0
    assert solve(TOWN, "greedy").rounds_frame().is_empty()


def test_the_command_and_an_experiment_take_the_options(tmp_path):
    TOWN.write(tmp_path / "town")
    flags = (
        "--policy",
        "dsa:0.5",
        "--sight",
        4,
        "--loss",
        0.2,
        "--start",
        "idle",
        "--out",
        tmp_path / "r.json",
    )
    printed = run_cta("solve", tmp_path / "town", *flags).stdout
    stored = read_result(tmp_path / "r.json")
    assert f"{stored.stats.agent_messages:,} between workers" in printed
    assert solve(read(tmp_path / "town"), **stored.options).profile == stored.profile
    methods = [{"method": "br", "policy": "dsa:0.5"}]
    options = {"sight": [4, math.inf], "loss": 0.2, "start": "idle"}
    rewards = experiment(methods=methods, instances=TOWN, seeds=1, options=options).results["reward"]
    assert rewards[0] == pytest.approx(stored.total_reward) != rewards[1]


def sends(*addresses):
    def policy(turn):
        for address in addresses:
            turn.send(0, to=address)
        return turn.current

    return policy


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "guided", "sight": 3}, "--sight, --loss.* need --method br or br-sa"),
        ({"loss": 0.1, "lag_moves": 2}, "excludes --lag-moves"),
        ({"loss": 1.5}, "--loss 1.5"),
        ({"sight": -1}, "--sight -1"),
        ({"sight": math.nan}, "--sight nan"),
        ({"method": "br-sa", "sight": 3, "share": True}, "--share fuses"),
        ({"policy": sends("nobody")}, "'nobody' is not among turn.neighbours"),
        ({"policy": sends(None, None)}, "one message a turn"),
        ({"policy": lambda turn: turn.supposing({"x": turn.options[1].task})}, "not available to worker 'x'"),
    ],
)
def test_what_has_no_meaning_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        solve(TOWN, **options)


@pytest.mark.parametrize("dynamics", [{"sight": 0.5}, {"loss": 0.3, "utility": "selfish"}])
def test_a_crowd_of_several_words_of_bits_is_known_like_a_small_one(dynamics, tmp_path):
    crowd = on_a_line(np.linspace(0, 2, 140), [(x, 0, 99, 300, 90 + x, 1) for x in (0.1, 1.2, 1.7)])
    options = {"fixed_rounds": 4} | dynamics
    plain = solve(crowd, policy=lambda turn: turn.best, **options)
    with pytest.raises(Interrupted):
        solve(crowd, checkpoint=tmp_path, progress=InterruptingMidway(0.3), **options)
    assert solve(crowd, checkpoint=tmp_path, **options).rounds_frame().equals(plain.rounds_frame())
    with pytest.raises(InputError, match=r"as much room as 1,260 pairs.*--max-pairs"):
        solve(replace(crowd, max_pairs=500), **options)


@pytest.mark.parametrize(
    "dynamics", [{"token": "off"}, {"lag": 3, "loss": 0.2}, {"lag": 50}, {"lag": 1, "lag_share": 0.5}]
)
def test_logit_on_stale_views_plays_alike_in_one_token_and_in_many(dynamics):
    options = {"policy": "logit:0.5", "fixed_rounds": 85, "agents_per_actor": 30} | dynamics
    split = solve(TOWN, engine=Splitting(jobs=1), **options)
    whole = solve(TOWN, **options)
    assert (whole.profile, whole.stats.movers) == (split.profile, split.stats.movers)
    assert whole.stats.traffic.messages < split.stats.traffic.messages / 10
