"""A long call that cannot be stopped does not hold up Ctrl-C. Here it lasts until the test lets it go."""

import os
import signal
import threading
from functools import partial

import pytest

from cta_dist import Interrupted, generate, solve, verification, verify
from cta_dist.methods import exact, ota
from cta_dist.pricing.parts import Part
from cta_dist.runtime.background import all_awaited

TOWN = generate(60, 100, side=14, workload=(6, 14))


@pytest.fixture
def endless():
    """A call that sends Ctrl-C and, like a kernel, does not hear it. It must outlast the test."""
    released, returned = threading.Event(), []

    def call(*_):
        assert threading.current_thread() is not threading.main_thread()
        os.kill(os.getpid(), signal.SIGINT)
        returned.append(released.wait(60))

    yield call
    assert not returned
    released.set()


def test_results_and_errors_come_in_the_order_of_the_calls():
    assert all_awaited([partial(pow, 2, power) for power in range(9)], 3) == [2**n for n in range(9)]
    with pytest.raises(IndexError):
        all_awaited([list, [].pop, {}.popitem], 3)


def test_no_further_call_starts_after_an_interrupt(endless):
    started = []
    with pytest.raises(KeyboardInterrupt):
        all_awaited([endless, partial(started.append, 1)], 1)
    assert not started


def test_verify_does_not_wait_for_its_threads(monkeypatch, endless):
    result = solve(TOWN)
    monkeypatch.setattr(verification, "total_profit", endless)
    with pytest.raises(KeyboardInterrupt):
        verify(TOWN, result)


@pytest.mark.parametrize("bound", [False, True])
def test_ota_stops_while_it_lists(monkeypatch, endless, bound):
    solve(generate(2, 2), "ota", bound=bound)
    monkeypatch.setattr(ota, "minimal_coalitions", endless)
    with pytest.raises(KeyboardInterrupt):
        solve(TOWN, "ota", bound=bound)


@pytest.mark.parametrize(("owner", "name"), [(exact, "profit_bounds"), (Part, "within"), (exact, "settled")])
def test_exact_stops_in_each_step_with_a_valid_result(monkeypatch, endless, owner, name):
    start, improve = solve(TOWN), exact.improve

    def with_endless_step(*arguments):
        monkeypatch.setattr(owner, name, endless)
        improve(*arguments)

    monkeypatch.setattr(exact, "improve", with_endless_step)
    monkeypatch.setattr(exact.Highs, "reports", lambda *_, **__: ())
    with pytest.raises(Interrupted) as stop:
        solve(TOWN, "exact")
    verify(TOWN, stop.value.result)
    assert stop.value.result.total_reward >= start.total_reward - 1e-9
