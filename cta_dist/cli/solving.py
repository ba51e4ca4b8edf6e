"""The flags that say how to solve, for every command that does."""

from typing import TYPE_CHECKING, Any

from cta_dist.cli.flags import flags_of, given, with_flags
from cta_dist.options.keywords import MethodOption, PolicyOption, SolveOptions

if TYPE_CHECKING:
    from cta_dist.solving.request import Request

_Flags: Any = flags_of(MethodOption, SolveOptions, PolicyOption)


class Solving(_Flags):
    def request(self) -> "Request":
        from cta_dist.solving.request import check_options

        options = {name: value for name, value in given(self).items() if name not in ("method", "policy")}
        return check_options(self.method, self.policy, options)

    def keywords(self) -> dict[str, Any]:
        """The flags that were given, as keywords for `solve`, checked."""
        self.request()
        return given(self)


with_solving_options = with_flags("solving", Solving)
