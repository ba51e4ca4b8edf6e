"""What restarts gain by sharing. Name parts to run only those: game, guided, day, cores, curve.

"The way" runs from the best of N independent restarts to one run N times as long.
"""

import statistics
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.common import INSTANCES, heading, reference_instances, row
from benchmarks.projection import seconds_per_call
from benchmarks.release import CHECKOUT, solver
from cta_actors import RayEngine
from cta_dist import LocalEngine, Result, plan, read, solve, verify
from cta_dist.solving import games

ANNEALING: dict[str, Any] = {"method": "br-sa", "schedule": "geometric", "shards": 1}
ON_ONE_CORE: dict[str, Any] = ANNEALING | {"engine": LocalEngine(1)}
ROUNDS = 200
RESTARTS = 32
CORES = (8, 32, 128)
FIGURE = CHECKOUT / "docs" / "images" / "sharing.png"


def way(shared: float, independent: float, long_run: float) -> float:
    return (shared - independent) / (long_run - independent)


def game() -> None:
    heading("instance", "independent", "one long run", "sharing", "of the way", "processor time")
    ways = []
    for name, instance, known in reference_instances():
        runs = [solve(instance, restarts=RESTARTS, share=share, **ON_ONE_CORE) for share in (False, True) * 3]
        verify(instance, runs[1])
        long_run = solve(instance, rounds=ROUNDS * RESTARTS, **ON_ONE_CORE)
        ways.append(way(runs[1].total_reward, runs[0].total_reward, long_run.total_reward))
        apart, sharing = (
            statistics.median(run.stats.cpu_seconds for run in runs[side::2]) for side in (0, 1)
        )
        gaps = (f"{1 - run.total_reward / known['upper_bound']:.3%}" for run in (runs[0], long_run, runs[1]))
        row(name, *gaps, f"{ways[-1]:.0%}", f"{sharing / apart:.2f}")
    print(f"\n{statistics.mean(ways):.0%} of the way on average")


def guided() -> None:
    heading("instance", "8 independent", "8 that share")
    for name, instance, _ in reference_instances():
        row(name, *(f"{solve(instance, restarts=8, share=share).gap:.4%}" for share in (False, True)))


def day() -> None:
    heading(
        "day", "independent", "one long run", "sharing", "of the way", "time", "by default", "and sharing"
    )
    for name in ("day-firm", "day-crews", "day-busy"):
        instance = read(Path(INSTANCES).with_name("days") / name, now=0)
        apart, shared = (
            plan(instance, restarts=16, steps=10_000, shards=1, share=share) for share in (False, True)
        )
        verify(instance, shared)
        rewards = apart.total_reward, plan(instance, restarts=1, steps=160_000, shards=1).total_reward
        gain = (
            f"{way(shared.total_reward, *rewards):.0%}",
            f"{shared.stats.solve_seconds / apart.stats.solve_seconds:.2f}",
        )
        equal_time = (plan(instance, time_limit=5, share=share).total_reward for share in (False, True))
        row(
            name,
            *(f"{reward:.1f}" for reward in (*rewards, shared.total_reward)),
            *gain,
            *(f"{reward:.1f}" for reward in equal_time),
        )


def cores() -> None:
    """The ceiling is what two processes reach that each do the whole solve at once."""
    heading("instance", "one core", "ceiling", "threads", "Ray")
    options: dict[str, Any] = ANNEALING | {"restarts": RESTARTS, "share": True}
    with ExitStack() as stack:
        places = ("one core", "one core", "local", "ray")
        first, second, *both_cores = solvers = [
            stack.enter_context(solver(CHECKOUT, where)) for where in places
        ]
        for name in ("gmission-500", "uniform-scarce"):
            recipe, runs = str(INSTANCES / name), []
            for each in solvers:
                each.rehearse(recipe, **options)
            for _ in range(3):
                alone = first.solve(recipe, **options)["seconds"]
                first.begin(recipe, **options)
                ideal = (second.solve(recipe, **options)["seconds"] + first.wait()["seconds"]) / 4
                runs.append(
                    [alone, ideal, *(each.solve(recipe, **options)["seconds"] for each in both_cores)]
                )
            one, ideal, *times = map(statistics.median, zip(*runs, strict=True))
            row(name, f"{one:.3g} s", f"{one / ideal:.2f}", *(f"{ideal / seconds:.0%}" for seconds in times))


def with_fusion_timed(run: Callable[[], Result]) -> tuple[Result, float]:
    """The result, and the mean seconds of a fusion."""
    seconds, fused = list[float](), games.fused

    def timed(first: Any, second: Any) -> Any:
        started = time.perf_counter()
        state = fused(first, second)
        seconds.append(time.perf_counter() - started)
        return state

    with patch.object(games.GameInPlay, "fuse", staticmethod(timed)):
        return run(), statistics.mean(seconds or [0.0])


def projected(result: Result, fusion: float, call: float, cores: int) -> float:
    """The replicas play side by side. For a meeting the driver calls each, and fuses their states."""
    restarts, stats = len(result.stats.restarts), result.stats
    replicas, in_jobs = min(cores, restarts), stats.traffic.agent_seconds + stats.traffic.coordinator_seconds
    in_driver = len(stats.met_after) * (replicas * call + (replicas - 1) * fusion)
    return stats.solve_seconds - in_jobs + in_jobs / replicas + in_driver


def curve() -> None:
    from matplotlib.figure import Figure

    with RayEngine("local") as ray:
        call = seconds_per_call(ray)
    figure, counts = Figure(figsize=(9, 3.6), layout="constrained"), [2**power for power in range(9)]
    heading(
        "instance", "one long run", "restarts that reach it", "on one core", *(f"{n} cores" for n in CORES)
    )
    chosen = [entry for entry in reference_instances() if entry[0] in ("gmission-500", "uniform-scarce")]
    for (name, instance, known), ax in zip(chosen, figure.subplots(1, 2), strict=True):
        apart = solve(instance, restarts=counts[-1], **ANNEALING).stats.restarts
        shared = [
            with_fusion_timed(partial(solve, instance, restarts=count, share=True, **ON_ONE_CORE))
            for count in counts
        ]
        long_run = solve(instance, rounds=ROUNDS * RESTARTS, **ON_ONE_CORE)
        lines = {
            "independent": [max(own.reward for own in apart[:count]) for count in counts],
            "sharing": [result.total_reward for result, _ in shared],
        }
        for label, rewards in lines.items():
            ax.plot(counts, [100 * (1 - own / known["upper_bound"]) for own in rewards], "o-", label=label)
        long_gap = 100 * (1 - long_run.total_reward / known["upper_bound"])
        ax.axhline(long_gap, color="grey", linestyle="--", label=f"one run, {RESTARTS} times as long")
        ax.set(title=name, xlabel="restarts", ylabel="gap to the bound (%)", xscale="log", ylim=(0, None))
        ax.set_xticks(counts, map(str, counts))
        ax.minorticks_off()
        for result, fusion in [own for own in shared if own[0].total_reward >= long_run.total_reward][:1]:
            times = result.stats.solve_seconds, *(projected(result, fusion, call, cores) for cores in CORES)
            row(
                name,
                f"{long_run.stats.solve_seconds:.2g} s",
                len(result.stats.restarts),
                *(f"{t:.2g} s" for t in times),
            )
    figure.axes[0].legend(frameon=False)
    figure.savefig(FIGURE, dpi=110)
    print(f"\nA call: {call * 1000:.2f} ms")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (game, guided, day, cores, curve)}
    for name in sys.argv[1:] or parts:
        parts[name]()
