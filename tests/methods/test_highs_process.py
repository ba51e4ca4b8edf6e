from contextlib import closing

import psutil
import pytest

from cta_dist import CtaError, read
from cta_dist.game.coalitions import seated
from cta_dist.milp.highs import Highs
from cta_dist.milp.programs import compact_program
from cta_dist.model.problem import Problem
from tests.support import random_instance


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("raise ImportError('no such library')", "exit code 1: ImportError: no such library"),
        ("import os; os.kill(os.getpid(), 9)", "killed by SIGKILL, which the system sends when memory"),
        ("import os; os.kill(os.getpid(), 1)", r"\(killed by SIGHUP\)"),
        ("def Highs(): raise MemoryError('bad_alloc')", "exit code 1: MemoryError: bad_alloc"),
    ],
)
def test_the_child_has_our_import_path_and_its_death_is_explained(tmp_path, monkeypatch, source, cause):
    board, children = Problem.of(random_instance(0, side=6)).board, psutil.Process().children()
    program = compact_program(board, seated(board).task_of)
    (tmp_path / "highspy.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    with closing(Highs()) as highs, pytest.raises(CtaError, match=cause) as failure:
        list(highs.reports(program, 1.0, 60.0))
    assert failure.value.exit_code == 4
    assert set(psutil.Process().children()) <= set(children)


# It prints as Python starts, at each import from then on, and whenever an answer is pickled.
NOISY = """
import os, pickle, sys

def shout(*_):
    print("buffered by Python")
    os.write(1, b"as from C, with no end of line")

shout()
sys.addaudithook(lambda event, _: event == "import" and shout())
dumps = pickle.dumps
pickle.dumps = lambda *arguments: (shout(), dumps(*arguments))[1]
"""


@pytest.fixture
def noisy_children(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(NOISY)
    monkeypatch.syspath_prepend(tmp_path)


def test_nothing_that_the_child_prints_gets_into_its_reports(noisy_children):
    board = Problem.of(random_instance(0, side=6)).board
    program = compact_program(board, seated(board).task_of)
    with closing(Highs()) as highs:
        *_, (x, bound) = highs.reports(program, 1.0, 60.0, output_flag=True, mip_rel_gap=0.0)
    assert program.objective @ x == pytest.approx(bound)
    assert bound > 0


def test_nor_into_a_parquet_table(noisy_children, tmp_path):
    instance = random_instance(0)
    instance.workers_frame().write_parquet(tmp_path / "workers.parquet")
    again = read(workers=tmp_path / "workers.parquet", tasks=instance.tasks_frame())
    assert again.workers.x.tolist() == instance.workers.x.tolist()
