"""`guided` beside the paper's methods, HiGHS and CP-SAT: reward against time. Needs the extra `bench`.

The peers get the compact program, every core, and the result of `br` to start from. Their clock leaves out
that and building the model; they stop at the reward of `guided`, or at the cap.
"""

import argparse
import os
import time
from contextlib import closing
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.common import heading, reference_instances, row
from benchmarks.cp_sat import run_cp_sat
from cta_dist import Instance, Result, solve
from cta_dist.game.coalitions import seated
from cta_dist.milp.highs import Highs
from cta_dist.milp.programs import compact_program
from cta_dist.model.arrays import Floats
from cta_dist.model.problem import Problem
from cta_dist.solving.warm_start import WarmStart

Curve = list[tuple[float, float]]  # seconds, and the best reward by then
_OWN = {"greedy": "v", "br": "s", "br-sa": "D", "guided": "*"}


class Race:
    def __init__(self, instance: Instance, start: Result, target: float) -> None:
        self._problem, self._first, self._target = Problem.of(instance), start.total_reward, target
        self.program = compact_program(
            self._problem.board, self._problem.from_rows(WarmStart.of(instance, start).assignment.task_of)
        )

    def start(self) -> None:
        self._started, self.curve = time.perf_counter(), [(0.01, self._first)]

    def is_enough(self, x: Floats) -> bool:
        reward = float(seated(self._problem.board, self.program.assignment(x)).reward.sum())
        self.curve.append((time.perf_counter() - self._started, max(reward, self.curve[-1][1])))
        return reward >= self._target

    def highs(self, cap: float) -> Curve:
        self.start()
        with closing(Highs()) as highs:
            settings = {"mip_rel_gap": 0.0, "threads": os.cpu_count(), "parallel": "on"}
            for x, _ in highs.reports(self.program, 1.0, cap, **settings):
                if x is not None and self.is_enough(x):
                    break
        return self.curve

    def cp_sat(self, cap: float) -> Curve:
        run_cp_sat(self.program, cap, os.cpu_count() or 1, self.start, self.is_enough)
        return self.curve


def plot(runs: dict[str, tuple[dict[str, Result], dict[str, Curve]]], cap: float, path: Path) -> None:
    figure = Figure((13, 6.2), layout="constrained")
    panels = figure.subplots(2, 4).ravel()
    for axes, (name, (own, peers)) in zip(panels, runs.items(), strict=False):
        bound = own["guided"].upper_bound or 1.0
        for peer, curve in peers.items():
            end = [] if curve[-1][1] >= own["guided"].total_reward - 1e-6 else [(cap, curve[-1][1])]
            seconds, rewards = zip(*curve, *end, strict=True)
            axes.step(seconds, [100 * (1 - reward / bound) for reward in rewards], where="post", label=peer)
        for method, result in own.items():
            point = result.stats.solve_seconds, 100 * (1 - result.total_reward / bound)
            axes.plot(*point, _OWN[method], markersize=14 if method == "guided" else 6, label=method)
        axes.set(title=name, xscale="log", yscale="log", xlim=(0.003, 2 * cap), ylim=(100, 5e-4))
        axes.grid(alpha=0.25)
    figure.supxlabel("seconds")
    figure.supylabel("reward below the proven bound, % (higher is better)")
    panels[-1].axis("off")
    panels[-1].legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False, fontsize=12)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=10.0)
    parser.add_argument("--plot", type=Path, default=Path("docs/images/peers.png"))
    arguments, runs = parser.parse_args(), {}
    heading("instance", "greedy", "br", "br-sa", "guided", "HiGHS", "CP-SAT", "better peer's time / guided's")
    for name, instance, _ in reference_instances():
        own = {method: solve(instance, method) for method in _OWN}
        target = own["guided"].total_reward - 1e-6
        race = Race(instance, own["br"], target)
        peers = {"HiGHS": race.highs(arguments.cap), "CP-SAT": race.cp_sat(arguments.cap)}
        ends = [(result.stats.solve_seconds, result.total_reward) for result in own.values()]
        ends += [
            (seconds if reward >= target else arguments.cap, reward)
            for *_, (seconds, reward) in peers.values()
        ]
        seconds, reward = min(ends[-2:])
        ratio = f"{'' if reward >= target else 'over '}{seconds / own['guided'].stats.solve_seconds:.0f}"
        row(name, *(f"{reward:.1f} in {seconds:.3g} s" for seconds, reward in ends), ratio)
        runs[name] = own, peers
        plot(runs, arguments.cap, arguments.plot)


if __name__ == "__main__":
    main()
