"""`guided` with default options: against the best known, with shards, and on distorted instances."""

import statistics
from collections.abc import Iterator

import numpy as np

from benchmarks.common import changed, heading, reference_instances, row
from cta_dist import Instance, solve, verify


def against_the_best_known() -> None:
    heading(
        "instance",
        "reward",
        "of best known",
        "bound / reference bound",
        "gap",
        "time",
        "4 shards",
        "16 shards",
    )
    shares = []
    for name, instance, reference in reference_instances():
        result, *sharded = (solve(instance, shards=shards) for shards in (None, 4, 16))
        for checked in (result, *sharded):
            verify(instance, checked)
            assert checked.upper_bound is not None and checked.upper_bound >= reference["best_known"]
        shares.append(result.total_reward / reference["best_known"])
        bound = (result.upper_bound or 0.0) / reference["upper_bound"] - 1
        figures = (
            f"{shares[-1]:.3%}",
            f"{bound:+.3%}",
            f"{result.gap:.3%}",
            f"{result.stats.solve_seconds:.1f} s",
        )
        losses = (f"{other.total_reward / result.total_reward - 1:+.3%}" for other in sharded)
        row(name, f"{result.total_reward:.2f}", *figures, *losses)
    print(f"\nMean share of the best known: {statistics.mean(shares):.3%}")


def distortions(instance: Instance) -> Iterator[tuple[str, Instance]]:
    tasks, workers, random = instance.tasks, instance.workers, np.random.default_rng(0)
    for factor in (1e-3, 1e6):
        money = {"max_reward": tasks.max_reward * factor, "penalty_rate": tasks.penalty_rate * factor}
        yield f"rewards x {factor:g}", changed(instance, **money)
    for factor in (3600, 1 / 3600):
        times = {
            name: getattr(tasks, name) * factor for name in ("publish", "expected", "deadline", "workload")
        }
        rates = {"speed": workers.speed / factor, "penalty_rate": tasks.penalty_rate / factor}
        yield f"times {'x' if factor > 1 else '/'} 3600", changed(instance, **times, **rates)
    equal = np.full(len(tasks), 10.0)
    yield (
        "equal rewards",
        changed(instance, max_reward=equal, penalty_rate=tasks.penalty_rate * equal / tasks.max_reward),
    )
    yield "zero penalty rates", changed(instance, penalty_rate=0 * equal)
    faster, farther = random.uniform(0.3, 1.7, (2, len(workers)))
    yield (
        "mixed speeds and radii",
        changed(instance, speed=workers.speed * faster, radius=workers.radius * farther),
    )
    # Crossing the radius takes the whole deadline.
    yield "slow workers", changed(instance, speed=workers.radius / np.median(tasks.deadline))


def under_distortion() -> None:
    gaps: dict[str, dict[str, float]] = {}
    for name, instance, _ in reference_instances():
        for distortion, distorted in distortions(instance):
            result = solve(distorted)
            verify(distorted, result)
            gaps.setdefault(distortion, {})[name] = result.gap or 0.0
    heading("distortion", "mean proven gap", "largest", "on")
    for distortion, by_name in gaps.items():
        worst = max(by_name, key=by_name.__getitem__)
        row(distortion, f"{statistics.mean(by_name.values()):.3%}", f"{by_name[worst]:.3%}", worst)


if __name__ == "__main__":
    against_the_best_known()
    under_distortion()
