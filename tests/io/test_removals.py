"""The removals example, run as its README gives it."""

import re
import shlex

import openpyxl

from tests.support import ROOT, run_cta


def test_the_example_runs_as_documented(tmp_path):
    readme = (ROOT / "examples" / "removals" / "README.md").read_text()
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    done = run_cta(*shlex.split(re.search(r"^    cta (.*)", readme, re.MULTILINE)[1]), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    _, *workers = book["workers"].values
    _, *tasks = book["tasks"].values
    assert sorted(row[0] for row in workers) == [f"{number:03}" for number in range(1, 11)]
    assert round(sum(row[6] for row in workers), 6) == 1730
    assert all(8 <= row[3].hour <= row[5].hour < 14 for row in workers if row[1])
    documented = dict(re.findall(r"^\| (J-\d+) \| (.*?) \|", readme, re.MULTILINE))
    assert {row[0]: row[5] for row in tasks if row[5]} == documented
