"""What a round costs under lag, sight or loss, beside one on the true state, by processor time in one thread.

Give the names of reference instances to measure only those.
"""

import statistics
import sys
from typing import Any

import numpy as np

from benchmarks.common import heading, reference_instances, row
from cta_dist import Instance, LocalEngine, solve

_REPEATS = 5
_FEW_ROUNDS, _MANY_ROUNDS = 10, 210
_POLICIES = ("best", "logit:0.1", "logit:1")
_LOSS = 0.2


def seconds_a_round(instance: Instance, **options: Any) -> float:
    """The difference between a long run and a short one, which leaves out finding pairs and neighbours."""
    few, many = (
        solve(instance, fixed_rounds=rounds, engine=LocalEngine(1), **options).stats.cpu_seconds
        for rounds in (_FEW_ROUNDS, _MANY_ROUNDS)
    )
    return (many - few) / (_MANY_ROUNDS - _FEW_ROUNDS)


def main(names: list[str]) -> None:
    heading("instance", "policy", "true state", "lag 1", "sight of a radius", f"loss {_LOSS}")
    for name, instance, _ in reference_instances():
        views: list[dict[str, Any]] = [
            {},
            {"lag": 1},
            {"sight": float(np.median(instance.workers.radius))},
            {"loss": _LOSS},
        ]
        for policy in _POLICIES if not names or name in names else ():
            seconds = [  # in turn, so that a busy moment slows all alike
                [seconds_a_round(instance, policy=policy, seed=seed, **view) for view in views]
                for seed in range(_REPEATS)
            ]
            true, *others = map(statistics.median, zip(*seconds, strict=True))
            row(name, policy, f"{true * 1e3:.2f} ms", *(f"{other / true:.1f}" for other in others))


if __name__ == "__main__":
    main(sys.argv[1:])
