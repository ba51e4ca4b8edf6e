"""`cta verify`."""

from pathlib import Path
from typing import Annotated

import typer

from cta_dist.cli.reading import Reading, split_paths, with_instance_options
from cta_dist.errors import VerificationError


@with_instance_options
def verify(
    paths: Annotated[list[Path], typer.Argument(metavar="[INSTANCE] RESULT")], reading: Reading
) -> None:
    """Recompute a JSON result or plan from its instance; exit 1 at the first violation."""
    from cta_dist.answers.plan import Plan
    from cta_dist.io.results import read_stored
    from cta_dist.verification import is_bound_proven, unchecked_functions
    from cta_dist.verification import verify as verify_result

    source, path = split_paths(reading, paths, "result")
    instance = reading.load_as_for(source, result := read_stored(path))
    try:
        checked = verify_result(instance, result)
    except VerificationError as violation:
        print(f"Invalid: {violation}")
        raise typer.Exit(violation.exit_code) from None
    if isinstance(result, Plan):
        caveat = ", but the journeys made before now are not checked" * result.replanned
        net = "" if result.net in (None, result.total_reward) else f" and net {result.net:.10g}"
        figures = f"total reward {result.total_reward:.10g}{net}"
        return print(f"Valid, with {figures}{caveat}. Checked: {', '.join(checked)}.")
    unproven = result.upper_bound is not None and not is_bound_proven(instance, result)
    claims = ['its claim of "optimal"'] * (unproven and result.optimal) + unchecked_functions(result)
    caveat = f", but {' and '.join(claims)} {'are' if claims[1:] else 'is'} not checked" if claims else ""
    print(f"Valid, with total reward {result.total_reward:.10g}{caveat}. Checked: {', '.join(checked)}.")
    if unproven:
        print(f"Not recomputed: the bound {result.upper_bound:.10g}, from {result.method}'s own search.")
