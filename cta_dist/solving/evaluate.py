"""`evaluate`: the result of a profile that was found elsewhere."""

from collections.abc import Iterable

from cta_dist.agents.sharing import Sharing
from cta_dist.answers.result import Result
from cta_dist.arguments import check_engine
from cta_dist.model.instance import Instance
from cta_dist.model.validity import check_instance
from cta_dist.progress import Progress
from cta_dist.runtime.engine import Engine
from cta_dist.solving.request import Request, request_for_given
from cta_dist.solving.solve import EngineChoice, carry_out
from cta_dist.verification.given_profile import Entry, Profile, checked_profile, entries_of


def evaluate(
    instance: Instance,
    profile: Profile,
    *,
    utility: Sharing = "marginal",
    payout: Sharing | None = None,
    bound: bool = False,
    engine: Engine | None = None,
) -> Result:
    """Rewards and payouts of `{worker: task}`, and whether it is an equilibrium under `utility`.

    Nobody is moved or released. With `bound` the result also has the gap, which `engine` works out.
    `InputError` names each unknown id and each pair that is not available.
    """
    check_instance(instance)
    check_engine(engine)
    request = request_for_given(utility, payout, bound)
    return evaluate_entries(instance, entries_of(profile, "the profile"), "the profile", request, engine)


def evaluate_entries(
    instance: Instance,
    entries: Iterable[Entry],
    name: str,
    request: Request,
    engine: Engine | EngineChoice | None = None,
    progress: Progress | None = None,
) -> Result:
    given = checked_profile(instance, entries, name)
    return carry_out(instance, request, engine, progress or Progress(), given)
