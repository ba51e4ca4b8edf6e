import io
import sys
from dataclasses import replace

import numpy as np
import pytest

from cta_dist import InputError, generate, solve
from cta_dist.plotting import plot_map, plot_overview, plot_payouts, plot_potential, plot_restarts
from cta_dist.study.report.payouts import gini

pyplot = pytest.importorskip("matplotlib.pyplot", reason="the extra `plot` is not installed")
to_hex = pytest.importorskip("matplotlib.colors").to_hex
INSTANCE = generate(tasks=30, workers=50, side=20, seed=1)


@pytest.fixture(autouse=True)
def _offscreen():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def test_the_plots_show_the_result():
    result = solve(INSTANCE, "br", shards=3, restarts=3, bound=True)
    busy, idle = 50 - len(result.idle_workers), len(result.idle_workers)
    ax = plot_map(INSTANCE, result)
    links, *marks = ax.collections
    assert len(links.get_segments()) == busy and len(ax.patches) == 3
    assert [len(mark.get_offsets()) for mark in marks] == [
        idle,
        busy,
        len(result.assignments),
        len(result.unserved),
    ]
    lines = [list(line.get_ydata()) for line in plot_potential(result).lines]
    assert lines == [*(restart.potential for restart in result.stats.restarts), [result.upper_bound] * 2]
    assert plot_restarts(result).collections[0].get_offsets()[:, 1].max() == pytest.approx(
        result.total_reward
    )
    assert sum(bar.get_height() for bar in plot_payouts(result).patches) == busy


@pytest.mark.parametrize("instance", [INSTANCE, generate(tasks=0, workers=0)], ids=["greedy", "empty"])
def test_a_result_without_rounds_is_drawn(instance):
    figure = plot_overview(instance, solve(instance, "greedy", shards=2))
    figure.savefig(io.BytesIO(), dpi=30)
    assert "no rounds recorded" in [text.get_text() for ax in figure.axes for text in ax.texts]


@pytest.mark.parametrize("plot", [plot_potential, plot_restarts, plot_payouts])
def test_runs_are_compared_on_one_pair_of_axes(plot):
    ax = plot(solve(INSTANCE, "br", restarts=2), label="token")
    plot(solve(INSTANCE, "greedy"), label="greedy", ax=ax)
    assert plot(solve(INSTANCE, policy="dsa"), label="DSA", color="red", ax=ax) is ax
    legend = ax.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["token", "greedy", "DSA"]
    colours = [
        to_hex(key.get_color() if plot is plot_potential else np.ravel(key.get_facecolor()))
        for key in legend.legend_handles
    ]
    assert len(set(colours)) == 3 and colours[-1] == "#ff0000"
    with pytest.raises(InputError, match="color should be"):
        plot(solve(INSTANCE, "greedy"), color="reddish")


def test_a_map_takes_a_label_and_a_colour():
    ax = plot_map(INSTANCE, solve(INSTANCE, "br", shards=3), label="br", color="red")
    assert ax.get_title("left").startswith("br: ")
    assert {to_hex(colour) for colour in ax.collections[0].get_colors()} == {"#ff0000"}


def test_ids_are_not_read_as_formulas():
    names = np.array(["$x$", r"$\nonsense$", "<b>"], object)
    instance = generate(tasks=1, workers=3, side=2)
    instance = replace(instance, workers=replace(instance.workers, id=names))
    picture = io.StringIO()
    with pyplot.rc_context({"svg.fonttype": "none"}):
        plot_map(instance, solve(instance, "greedy"), labels=True).figure.savefig(picture, format="svg")
    assert ">$x$</text>" in picture.getvalue() and ">&lt;b&gt;</text>" in picture.getvalue()


def test_without_matplotlib_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match="pip install matplotlib"):
        plot_payouts(solve(INSTANCE, "greedy"))


def test_gini_is_half_the_relative_mean_difference():
    values = np.random.default_rng(0).exponential(size=50)
    assert gini(values) == pytest.approx(np.abs(values[:, None] - values).mean() / values.mean() / 2)
    assert gini(np.array([])) == gini(np.zeros(3)) == gini(np.ones(3)) == 0
