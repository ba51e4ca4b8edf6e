import errno
import importlib
import os
import pickle
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

from cta_dist.kernels import cache as kernel_cache
from cta_dist.kernels import compiled, compiler
from cta_dist.kernels.compiled import load_kernels
from cta_dist.progress import Progress

SOURCES = {
    "__init__": "",
    "constants": "STEP = 1\n",
    "callee": "from toy.constants import (\n    STEP,\n)\n{}def step(x):\n    return x + STEP\n",
    "caller": "from toy import callee\n{}def twice(x):\n    return 2 * callee.step(x)\n",
    "unrelated": "",
    "mixed": "from toy.callee import step\n{}def total(xs):\n"
    "    return step(1) + step(x=2) + step(xs[0]) + step(len(xs)) + step(0.5)\n",
    "strict": "{0}def check(x):\n    if x < 0:\n        raise ValueError('negative')\n    return x\n"
    "{0}def checked(x):\n    return check(x)\n",
}


class Notes(Progress):
    def __init__(self):
        self.heard = []

    def note(self, message):
        self.heard.append(message)


def forget_what_this_process_knows():
    kernel_cache.cache_folders.cache_clear()
    kernel_cache.source_stamp.cache_clear()
    for name in [name for name in sys.modules if name.split(".")[0] == "toy"]:
        del sys.modules[name]


def new_run(module="callee", name="step"):
    """A kernel as a new process would see it."""
    forget_what_this_process_knows()
    return getattr(importlib.import_module(f"toy.{module}"), name)


def was_loaded(kernel):
    return bool(kernel.stats.cache_hits) and not kernel.stats.cache_misses


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "toy").mkdir()
    for name, source in SOURCES.items():
        decorator = "from cta_dist.kernels.compiled import kernel\n@kernel\n"
        (tmp_path / "toy" / f"{name}.py").write_text(source.format(decorator))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(kernel_cache, "_IN_PACKAGE", tmp_path / "in package")
    monkeypatch.setenv("CTA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    yield tmp_path / "cache"
    forget_what_this_process_knows()


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:500] + bytes([data[500] ^ 1]) + data[501:],
    ],
    ids=["empty", "truncated", "one bit"],
)
def test_a_damaged_entry_is_compiled_again_and_replaced(folder, damage):
    new_run()(1)
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert ((step := new_run())(1), was_loaded(step)) == (2, False)
    assert ((step := new_run())(1), was_loaded(step)) == (2, True)


def test_writers_that_know_nothing_of_each_other_keep_their_entries_apart(folder):
    first, second = new_run(), new_run()
    with ThreadPoolExecutor(4) as threads:
        calls = [
            threads.submit(step, x) for step, x in [(first, 1), (second, 0.5), (first, 0.5), (second, 1)]
        ]
    assert [call.result() for call in calls] == [2, 1.5, 1.5, 2]
    step = new_run()
    assert (step(1), step(0.5), was_loaded(step)) == (2, 1.5, True)

    one, other = folder.iterdir()
    one.write_bytes(other.read_bytes())
    step = new_run()
    assert (step(1), step(0.5), was_loaded(step)) == (2, 1.5, False)


def test_an_edit_to_any_module_that_a_kernel_depends_on_counts(tmp_path):
    assert new_run("caller", "twice")(1) == 4
    (tmp_path / "toy/unrelated.py").write_text("STEP = 5\n")
    assert ((twice := new_run("caller", "twice"))(1), was_loaded(twice)) == (4, True)
    (tmp_path / "toy/constants.py").write_text("STEP = 5\n")
    assert new_run("caller", "twice")(1) == 12


def test_a_read_only_cache_is_read_here_and_by_child_processes(folder, monkeypatch):
    new_run()(1)
    can_store_in = kernel_cache._can_store_in  # permissions would not stop root
    monkeypatch.setattr(kernel_cache, "_can_store_in", lambda path: path != folder and can_store_in(path))
    step = new_run()
    assert (step(1), was_loaded(step), step(0.5)) == (2, True, 1.5)
    assert len(os.listdir(folder)) == 1

    # A child finds the writable folder first, and knows the other by its permissions.
    monkeypatch.setenv("CTA_CACHE_DIR", kernel_cache.cache_setting())
    monkeypatch.setattr(os, "access", lambda path, _: path != folder)
    step = new_run()
    assert (step(1), step(0.5), was_loaded(step)) == (2, 1.5, True)


def test_a_full_disk_is_a_note(folder, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    answers = []
    load_kernels(lambda: answers.append(new_run("caller", "twice")(1)), notes := Notes())
    assert answers == [4]
    assert ["No space left" in note for note in notes.heard] == [False, True]
    assert not os.listdir(folder)


def test_a_callee_is_compiled_once_for_all_integers_and_stored_only_inside_its_caller(folder):
    total = new_run("mixed", "total")
    assert total(np.array([2**31 - 1], np.int32)) == 2 + 3 + 2**31 + 2 + 1.5
    assert sys.modules["toy.callee"].step._callee.signatures == [(numba.int64,), (numba.float64,)]
    assert [entry.name.split("-")[0] for entry in folder.iterdir()] == ["total"]


@pytest.mark.parametrize("is_cached", [False, True])
def test_a_callee_can_also_be_called_from_python_and_from_a_users_numba_code(is_cached):
    if is_cached:
        new_run("caller", "twice")(1)
    twice = new_run("caller", "twice")
    assert (twice(1), was_loaded(twice)) == (4, is_cached)
    step = sys.modules["toy.callee"].step
    assert step(1) == 2
    assert numba.njit(lambda x: step(x))(2) == 3
    assert pickle.loads(pickle.dumps(step))(3) == 4


def test_an_error_in_a_callee_reaches_python():
    for is_cached in (False, True):
        checked = new_run("strict", "checked")
        with pytest.raises(ValueError, match="negative"):
            checked(-1)
        assert was_loaded(checked) == is_cached


def test_another_way_of_compiling_counts_as_an_edit(monkeypatch):
    new_run()(1)
    monkeypatch.setitem(compiled._OPTIONS, "nogil", False)
    assert ((step := new_run())(1), was_loaded(step)) == (2, False)
    monkeypatch.setattr(compiler, "source_stamp", lambda module: f"an edited {module}")
    assert ((step := new_run())(1), was_loaded(step)) == (2, False)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda it: it.name)
def test_a_signal_ends_compiling_on_another_thread(folder, number):
    twice = new_run("caller", "twice")

    def warm_up():
        signal.raise_signal(number)
        with ThreadPoolExecutor(1) as threads:
            outcomes.append(threads.submit(twice, 1).exception())

    outcomes = []
    with pytest.raises(KeyboardInterrupt):
        load_kernels(warm_up, Progress())
    assert [type(outcome) for outcome in outcomes] == [KeyboardInterrupt]
    assert not os.listdir(folder)
    assert twice(1) == 4
