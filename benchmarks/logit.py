"""What 200 rounds of logit cost beside `br-sa`, on the reference instances, in one thread."""

import statistics

from benchmarks.common import heading, reference_instances, row
from cta_dist import LocalEngine, solve

_REPEATS = 7
_RUNS = {"br-sa": {"method": "br-sa"}, "logit:0.1": {"policy": "logit:0.1"}, "logit:1": {"policy": "logit:1"}}


def main() -> None:
    heading("instance", "pairs a worker", "br-sa", "logit:0.1", "ratio", "logit:1", "ratio")
    for name, instance, reference in reference_instances():
        seconds: dict[str, list[float]] = {label: [] for label in _RUNS}
        for seed in range(_REPEATS):  # in turn, so that a busy moment slows all alike
            for label, run in _RUNS.items():
                result = solve(
                    instance, run.get("method"), policy=run.get("policy"), engine=LocalEngine(1), seed=seed
                )
                seconds[label].append(result.stats.cpu_seconds)
        annealing, *logits = map(statistics.median, seconds.values())
        cells = (cell for logit in logits for cell in (f"{logit:.3f} s", f"{logit / annealing:.1f}"))
        row(name, f"{reference['pairs'] / len(instance.workers):.0f}", f"{annealing:.3f} s", *cells)


if __name__ == "__main__":
    main()
