"""A result in a few lines of text."""

import textwrap
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cta_dist.model.result import Result

_LABEL_WIDTH = 14
_STOPS = {
    "gap": "at the gap asked for",
    "time limit": "at the time limit",
    "round limit": "at the round limit, without settling",
    "cycle": "in a cycle",
    "interrupted": "interrupted; this is the best assignment so far",
}


def summary(result: "Result", written: list[Path]) -> str:
    from cta_dist.model.result_lists import assignments_of, unserved_of

    stats, source, options = result.stats, result.instance, result.options
    assert source is not None
    setting = f"{result.method}, {stats.engine} engine"
    if stats.restarts:
        setting += f", {_count(options['shards'], 'shard')}, {_count(options['restarts'], 'restart')}"
    rows = [("Note", note) for note in source.notes]
    rows += [("Method", f"{setting}, seed {options['seed']}"), ("Total reward", _amount(result.total_reward))]
    if result.upper_bound is not None:
        verdict = "optimal" if result.optimal else f"gap {result.gap or 0.0:.4%}"
        rows.append(("Upper bound", f"{_amount(result.upper_bound)} ({verdict})"))
    rows.append(
        ("Equilibrium", "yes" if result.equilibrium else "not claimed" if result.method == "greedy" else "no")
    )
    if stats.stop in _STOPS:
        rows.append(("Stopped", _STOPS[stats.stop]))
    assignments = assignments_of(result)
    rows.append(("Tasks served", f"{len(assignments.task):,} of {source.tasks:,}"))
    if reasons := Counter(unserved_of(result).reason.tolist()):
        rows.append(("Unserved", ", ".join(f"{count:,} {reason}" for reason, count in reasons.most_common())))
    rows.append(("Workers used", f"{len(assignments.worker):,} of {source.workers:,}"))
    rows.append(("Total travel", _amount(assignments.travel_time.sum()) + (" h" if source.clock else "")))
    if len(stats.restarts) > 1:
        marks = ("*" if number == stats.best_restart else "" for number in range(len(stats.restarts)))
        rewards = (
            _amount(restart.reward) + mark for restart, mark in zip(stats.restarts, marks, strict=True)
        )
        rows.append(("Restarts", f"{'  '.join(rewards)}  (* best)"))
    if stats.restarts:
        rows += [("Updates", f"{stats.updates:,}"), ("Rounds", f"{stats.rounds:,}")]
    if stats.traffic.recoveries:
        rows.append(("Recovered", f"{_count(stats.traffic.recoveries, 'actor')} replaced"))
    rows.append(("Solve time", f"{stats.solve_seconds:.2f} s"))
    rows += [("Wrote", str(path)) for path in written]
    rows += [("WARNING", warning) for warning in result.warnings]  # last, where the eye lands
    indent = " " * _LABEL_WIDTH
    return "\n".join(
        textwrap.fill(
            text,
            110,
            initial_indent=label.ljust(_LABEL_WIDTH),
            subsequent_indent=indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, text in rows
    )


def _amount(amount: float) -> str:
    return f"{amount:,.4f}" if amount >= 1 or amount == 0 else f"{amount:.5g}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
