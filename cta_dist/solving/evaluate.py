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
    """Score a profile that was found elsewhere. Nobody is moved or released.

    Parameters
    ----------
    instance
        Whose ids the profile uses.
    profile
        `{worker: task}`; workers who are left out are idle. `InputError` names each unknown id, and each
        pair that is not available.
    utility
        By which it is judged an equilibrium or not, as in `solve`.
    payout
        How rewards are split, as in `solve`.
    bound
        Whether to prove an upper bound, and so the gap.
    engine
        Where the bound is worked out.

    Returns
    -------
    Result
        With the method `given`.

    Examples
    --------
    >>> from cta_dist import evaluate, generate
    >>> result = evaluate(generate(tasks=4, workers=7, side=4), {"w0": "t1"})
    >>> result.profile, result.equilibrium
    ({'w0': 't1'}, False)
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
