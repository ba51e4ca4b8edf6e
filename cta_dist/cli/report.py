"""`cta report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cta_dist.cli.reading import Reading, split_paths, with_instance_options


@with_instance_options
def report(
    paths: Annotated[list[Path], Argument(metavar="[INSTANCE] RESULT")],
    out: Annotated[Path, Option(metavar="FILE.html", help="The page to write.")],
    trace: Annotated[
        Path | None, Option(metavar="FILE", help="The run's trace, to replay its rounds.")
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Write a result or a plan as one page that works offline."""
    from cta_dist.io.results import check_output, read_stored
    from cta_dist.study.report import PAGE_EXTENSIONS, write_report

    source, path = split_paths(reading, paths, "result")
    check_output(out, [*reading.inputs(source), path, *filter(None, [trace])], PAGE_EXTENSIONS)
    instance = reading.load_as_for(source, result := read_stored(path))
    write_report(instance, result, out, trace=trace)
    print(f"Wrote {out}")
