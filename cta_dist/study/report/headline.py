"""The page's figures and sentences, as plain text."""

from contextlib import suppress

from cta_dist.answers.result import Result
from cta_dist.model.instance import Instance
from cta_dist.options.solve import Options

_STOPS = {
    "gap": "stopped at the gap asked for",
    "time limit": "stopped at the time limit",
    "round limit": "stopped at the round limit",
    "cycle": "stopped in a cycle",
    "interrupted": "interrupted",
}
_DYNAMICS = (
    "token",
    "order",
    "lag",
    "start",
    "sight",
    "loss",
    "lag_moves",
    "lag_share",
    "dissolve",
    "fixed_rounds",
    "utility",
    "payout",
)


def setting(result: Result) -> str:
    options, played = result.options, bool(result.stats.restarts)
    shown: list[str] = [name for name in ("shards", "restarts", "seed") if played and name in options]
    usual = {name: Options.model_fields[name].default for name in _DYNAMICS}
    shown += [name for name in usual if options.get(name, usual[name]) != usual[name]]
    parts = [
        f"method {result.method}",
        *(f"{name.replace('_', ' ')} {_word(options[name])}" for name in shown),
    ]
    if policy := options.get("policy"):
        parts.append(f"policy {_population(policy if isinstance(policy, list) else [policy])}")
    return " · ".join(parts)


def _word(value: object) -> object:
    return "off" if value is False else value


def _population(texts: list[object]) -> str:
    """`NAME@SHARE` texts, in words."""
    names, _, shares = zip(*(str(text).partition("@") for text in texts), strict=True)
    with suppress(ValueError, ZeroDivisionError):  # a result made by hand may hold anything
        total = sum(map(float, shares))
        if len(names) > 1:
            return ", ".join(
                f"{name} ({float(share) / total:.0%})" for name, share in zip(names, shares, strict=True)
            )
    return ", ".join(names)


def figures(instance: Instance, result: Result) -> list[tuple[str, str, str]]:
    """A label, a value and a remark for each."""
    stats, bound, total = result.stats, result.upper_bound, result.total_reward
    busy = sum(len(coalition.workers) for coalition in result.assignments)
    gap = ("n/a", "needs solve --bound")
    if bound is not None:
        share = (bound - total) / bound if bound else 0.0
        gap = ("optimal" if result.optimal else f"{share:.3%}", f"upper bound {amount_text(bound)}")
    equilibrium = "yes" if result.equilibrium else "not claimed"
    rounds = f"{stats.updates:,} updates, {stats.rounds:,} rounds" if stats.restarts else "no rounds recorded"
    cards = [
        ("Total reward", amount_text(total), f"of {amount_text(instance.tasks.max_reward.sum())} on offer"),
        ("Gap", *gap),
        (
            "Tasks served",
            f"{len(result.assignments):,}",
            share_text(len(result.assignments), len(instance.tasks)),
        ),
        ("Workers used", f"{busy:,}", share_text(busy, len(instance.workers))),
        ("Equilibrium", equilibrium, _STOPS.get(stats.stop, rounds)),
    ]
    if stats.solve_seconds:
        cards.append(("Solve time", f"{stats.solve_seconds:.3g} s", f"{stats.engine} engine"))
    return cards


def amount_text(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 1e6 else f"{amount:,.2f}" if amount >= 10 else f"{amount:.4g}"


def share_text(part: int, whole: int) -> str:
    return f"of {whole:,}" + (f" ({part / whole:.0%})" if whole else "")
