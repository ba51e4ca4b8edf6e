"""The driver's jobs for the upper bound: prices before the games, and what can be added after them."""

import numpy as np

from cta_dist.answers.answer import Answer
from cta_dist.methods.guided import is_near
from cta_dist.model.instance import SMALL_INSTANCE_PAIRS
from cta_dist.model.pairs import assignment_of
from cta_dist.pricing.descent import descend
from cta_dist.pricing.tightening import rounded_down, solve_small_parts
from cta_dist.runtime.calls import never
from cta_dist.runtime.engine import Deployment
from cta_dist.solving.run import Run


def find_prices(run: Run, deployment: Deployment, share_of_time: float) -> None:
    pricings = run.state.pricings
    budget = run.budget
    started = budget.elapsed
    allowed = budget.seconds_left * share_of_time

    def watch(share: float) -> bool:
        run.progress.update("prices", share, 1)
        return budget.interrupted

    # Also between jobs, since a cluster reports nothing of one that ends within a second.
    while pricings and not watch(pricings[-1].progress) and pricings[-1].bound is None:
        times = budget.elapsed - started, allowed, budget.seconds_per_job
        pricings[-1] = deployment.run(descend, watch, pricings[-1], *times)
        run.save(urgent=pricings[-1].bound is not None or budget.interrupted)


def prove_bound(run: Run, deployment: Deployment, answer: Answer) -> None:
    """Give `answer` the best of the prices found, and for a guided method what is proven beyond them."""
    if _leaves_a_gap(run):
        run.state.pricings.append(run.state.pricings[0].second_descent())
        find_prices(run, deployment, 1.0)
    if proofs := [pricing for pricing in run.state.pricings if pricing.bound is not None]:
        best = min(proofs, key=lambda pricing: pricing.bound or 0.0)
        answer.prices = best.prices
        answer.price_bound = best.bound
        if run.options.algorithm.is_guided and not run.budget.interrupted:
            _tighten(run, deployment, answer)


def _leaves_a_gap(run: Run) -> bool:
    """Whether better prices are worth their time. They serve the bound only: the games are over."""
    options = run.options
    pricings = run.state.pricings
    budget = run.budget
    if (
        len(pricings) != 1
        or not options.algorithm.is_guided
        or budget.interrupted
        or budget.seconds_left <= 0
    ):
        return False
    bound = rounded_down(run.instance, pricings[0].bound or 0.0)
    best = run.state.games.best()
    return best is not None and not is_near(best, bound, run.instance.tasks.max_reward, options)


def _tighten(run: Run, deployment: Deployment, answer: Answer) -> None:
    before = answer.assignment
    fall = 0.0
    stats = answer.stats
    is_small = run.options.shards == 1 and run.pairs < 2 * SMALL_INSTANCE_PAIRS
    if is_small and run.options.rounds and run.budget.seconds_left > 0:
        task_of, fall = deployment.run(solve_small_parts, never, before.task_of, answer.prices)
        if not np.array_equal(task_of, before.task_of):
            answer.assignment = assignment_of(run.instance, task_of)
            if run.tracer:
                run.tracer.jump(stats.best_restart, stats.rounds + 1, before, answer.assignment)
    answer.solver_bound = rounded_down(run.instance, (answer.price_bound or 0.0) - fall)
