import signal
import sys
import threading
import time

import pytest

from cta_dist import Interrupted, solve, verify
from cta_dist.progress import Progress
from cta_dist.runtime.interrupts import deferring_interrupts, handling_interrupts, repeat_lost_interrupt
from tests.support import random_instance

either_signal = pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda it: it.name)


class SignalInPlay(Progress):
    def __init__(self, number):
        self.unsent = [number]

    def update(self, activity, done, total):
        if activity == "restarts" and self.unsent:
            signal.raise_signal(self.unsent.pop())


@either_signal
def test_solve_keeps_the_best_so_far_and_restores_the_handler(number):
    instance, before = random_instance(1, 30, 12), signal.getsignal(number)
    with pytest.raises(Interrupted) as stopped:
        solve(instance, "br-sa", restarts=200, progress=SignalInPlay(number))
    assert stopped.value.result.total_reward > 0
    verify(instance, stopped.value.result)
    assert signal.getsignal(number) == before
    assert not solve(instance, "br-sa").interrupted


@either_signal
def test_solve_leaves_a_programs_handler_alone(number):
    heard = []
    before = signal.signal(number, own := lambda received, _: heard.append(received))
    try:
        result = solve(random_instance(1, 30, 12), "br-sa", progress=SignalInPlay(number))
        assert (heard, result.interrupted, signal.getsignal(number)) == ([number], False, own)
    finally:
        signal.signal(number, before)


def test_only_a_further_ctrl_c_stops_at_once():
    calls = []
    with deferring_interrupts(lambda: calls.append("stop")):
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)
        assert calls == ["stop"]
        with deferring_interrupts(lambda: calls.append("stop the next part too")):
            assert len(calls) == 2
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_another_thread_neither_takes_nor_hides_the_signal():
    calls = []

    def work():
        with deferring_interrupts(lambda: calls.append("stop")):
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(KeyboardInterrupt), handling_interrupts():
        threading.Thread(target=work).start()
        for _ in range(3000):
            time.sleep(0.01)
    assert not calls


def test_an_interrupt_that_a_finalizer_drops_comes_again(monkeypatch):
    class Finalized:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(sys, "unraisablehook", repeat_lost_interrupt)
    with pytest.raises(KeyboardInterrupt), handling_interrupts():
        Finalized()
        for _ in range(3000):
            time.sleep(0.01)
