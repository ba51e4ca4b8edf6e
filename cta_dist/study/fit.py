"""Matching a stored result with its instance, before it is explained or drawn."""

from dataclasses import replace

from cta_dist.answers.result import Result, Stats
from cta_dist.errors import InputError, VerificationError
from cta_dist.model.arrays import Ints
from cta_dist.model.instance import Instance
from cta_dist.verification.assignment import Seating, check_assignment
from cta_dist.verification.profile import checked_lineup
from cta_dist.verification.rules import as_made, is_function


def seating_of(instance: Instance, result: Result) -> Seating:
    """The result's assignment by input rows; `InputError` if it is not one of this instance.

    Its `task_of` is the whole profile, with the workers who wait.
    """
    if not isinstance(instance, Instance) or not isinstance(result, Result):
        raise InputError("give an Instance, from read(), and then a Result, from solve() or read_result()")
    instance = as_made(instance, result)
    if result.instance and result.instance.fingerprint != instance.fingerprint():
        raise InputError(
            "the result does not fit this instance: it was made from other data "
            f"({result.instance.workers:,} workers, {result.instance.tasks:,} tasks) "
            "or with other reading options"
        )
    try:
        seating = check_assignment(instance, result)
        if not result.waiting:
            return seating
        return replace(seating, task_of=checked_lineup(instance, result, seating).task_of)
    except VerificationError as violation:
        raise InputError(f"the result does not fit this instance: {violation}") from None


def rebuilt_result(instance: Instance, task_of: Ints, options: dict, stats: Stats) -> Result:
    """A complete result for a profile by input rows. What rests on a user's function is left unstated."""
    from cta_dist.answers.answer import Answer
    from cta_dist.model.pairs import assignment_of
    from cta_dist.options.methods import GIVEN_NAME
    from cta_dist.options.solve import Options
    from cta_dist.solving.assessment import result_of
    from cta_dist.solving.payouts import with_payouts
    from cta_dist.solving.run import Run

    answer = Answer(assignment_of(instance, task_of), stats)
    is_unknown = is_function(utility := options.get("utility", "marginal"))
    played = Options.checked(
        method=GIVEN_NAME,
        shards=options.get("shards"),
        seed=options.get("seed", 0),
        utility="marginal" if is_unknown else utility,
    )
    found = Run(instance, played).assess(answer)
    found = found._replace(is_equilibrium=found.is_equilibrium and not is_unknown)
    result = result_of(instance, instance.fingerprint(), answer, found, options)
    return with_payouts(result, instance, options.get("payout", "workload"), played.seed)


def unserved_reasons(instance: Instance, result: Result, task_of: Ints) -> dict[str, str]:
    """By task id. A result need not list them; then they are worked out."""
    if not result.unserved and len(result.assignments) < len(instance.tasks):
        result = rebuilt_result(as_made(instance, result), task_of, {"method": result.method}, Stats())
    return {entry.task: entry.reason for entry in result.unserved}
