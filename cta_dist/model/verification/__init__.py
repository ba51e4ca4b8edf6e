"""Checking a result against its instance, in plain Python and NumPy.

Nothing here shares code with the solvers: the rules are written a second time on purpose, so that one
mistake cannot both make a wrong result and accept it.
"""

from cta_dist.errors import VerificationError
from cta_dist.memory import without_collection
from cta_dist.model.instance import Instance
from cta_dist.model.result import Result
from cta_dist.model.verification.assignment import check_assignment
from cta_dist.model.verification.bound import check_bound
from cta_dist.model.verification.nash import check_nash

__all__ = ["verify"]


@without_collection()
def verify(instance: Instance, result: Result) -> list[str]:
    """Return what was checked, or raise `VerificationError`, which names the first violation."""
    try:
        seating = check_assignment(instance, result)
        checked = ["reach", "disjointness", "minimality", "rewards"]
        if result.equilibrium:
            check_nash(instance, seating)
            checked.append("Nash equilibrium")
        return checked + check_bound(instance, result)
    except VerificationError as error:
        if result.instance and result.instance.fingerprint != instance.fingerprint():
            raise VerificationError(f"{error} (the result was made from other data than this)") from None
        raise
