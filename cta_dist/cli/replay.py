"""`cta replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from cta_dist.cli.display import showing_progress
from cta_dist.cli.flags import Quiet
from cta_dist.cli.reading import Reading, split_paths, with_instance_options
from cta_dist.errors import VerificationError


@with_instance_options
def replay(
    paths: Annotated[list[Path], Argument(metavar="[INSTANCE] TRACE")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the final assignment as a result.")
    ] = None,
    quiet: Quiet = False,
    *,
    reading: Reading,
) -> None:
    """Make a trace's moves one at a time; exit 1 at the first that is wrong."""
    from cta_dist.io.results import check_output, write
    from cta_dist.io.trace import load_trace
    from cta_dist.study.replay import replay as replay_trace

    source, path = split_paths(reading, paths, "trace")
    if out:
        check_output(out, [*reading.inputs(source), path])
    trace = load_trace(path)
    instance = reading.load(source, trace.header["read_options"])
    try:
        with showing_progress(quiet) as progress:
            replayed = replay_trace(instance, trace, progress=progress)
        if out:
            write(replayed.result(), out, instance=instance)
    except VerificationError as violation:
        print(f"Invalid: {violation}")
        raise Exit(violation.exit_code) from None
    print(replayed)
