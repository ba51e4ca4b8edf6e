"""The tutorial's code runs, and prints what the page says."""

import re

import pytest

from tests.support import ROOT

BLOCK = re.compile(r"```python\n(.*?)```\n(?:```text\n(.*?)```\n)?", re.DOTALL)
SMALLER = {"seeds=5": "seeds=1", '"max_rounds": 300': '"max_rounds": 4'}


@pytest.mark.parametrize("is_whole", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_tutorial(is_whole, tmp_path, monkeypatch, capsys):
    pyplot = pytest.importorskip("matplotlib.pyplot", reason="the extra `plot` is not installed")
    pyplot.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/tutorial.md").read_text()
    for setting, smaller in () if is_whole else SMALLER.items():
        assert page.count(setting) == 1
        page = page.replace(setting, smaller)
    session = {"__name__": "tutorial"}
    for code, printed in BLOCK.findall(page):
        exec(code, session)
        assert capsys.readouterr().out == printed
    pyplot.close("all")
    assert [[len(line.get_xdata()) for line in panel.lines] for panel in session["panels"]] == [[5] * 4] * 3
    assert (tmp_path / "reward-and-messages.png").stat().st_size and not session["study"].warnings
    if is_whole:
        for name, sight, share in session["study"].summary.select("label", "options.sight", "share").rows():
            if sight in (3, 8):
                assert round(100 * share) in (
                    range(96, 99) if sight == 8 or name == "GRAPE" else range(73, 78)
                )
