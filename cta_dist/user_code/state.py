"""What a user's code remembers from one call to the next."""

from cta_dist.errors import CtaError


class StateChanged(CtaError):
    """A user's code has changed its state in an actor, where the other actors' copies cannot see that."""
