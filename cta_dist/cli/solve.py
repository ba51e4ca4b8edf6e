"""`cta solve`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cta_dist.cli.display import showing_progress
from cta_dist.cli.engines import Engines, with_engine_options
from cta_dist.cli.outputs import check_outputs, deliver
from cta_dist.cli.reading import Reading, with_instance_options
from cta_dist.cli.solving import Solving, with_solving_options
from cta_dist.cli.summary import summary

TINY_PAIRS = 120


@with_instance_options
@with_engine_options
@with_solving_options
def solve(
    source: Annotated[
        Path | None,
        Argument(metavar="[INSTANCE]", help="A folder of tables, a workbook, JSON or a GOMA file."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the result: .json, .csv, .xlsx, .parquet or .geojson."),
    ] = None,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write a self-contained page.")] = None,
    trace: Annotated[Path | None, Option(metavar="FILE", help="Write every move.")] = None,
    initial: Annotated[Path | None, Option(metavar="FILE", help="Start from a result or a profile.")] = None,
    checkpoint: Annotated[Path | None, Option(metavar="DIR", help="Save progress here, and resume.")] = None,
    *,
    solving: Solving,
    engines: Engines,
    reading: Reading,
) -> None:
    """Assign workers to tasks, and print a summary."""
    from cta_dist.answers.result import Interrupted
    from cta_dist.io.results import check_fits, check_output
    from cta_dist.kernels.compiled import prefer_plain_python

    keywords = solving.keywords()
    inputs = [*reading.inputs(source), *filter(None, [initial])]
    check_outputs(inputs, out, report, trace=trace, checkpoint=checkpoint)
    if trace:
        check_output(trace, inputs, None)
    older_trace = _version_of(trace)
    with showing_progress(engines.quiet) as progress:
        progress.update("reading", 0, None)
        instance = reading.load(source)
        if checkpoint and checkpoint.is_dir():
            instance = reading.fitting_checkpoint(instance, source, checkpoint, progress)
        progress.update("reading", 1, 1)
        if out:
            check_fits(out, instance)
        if _is_tiny(len(instance.workers) * len(instance.tasks), solving) and engines.is_in_process:
            prefer_plain_python()
        from cta_dist.solving.solve import solve as solve_instance

        keywords |= {"initial": initial, "checkpoint": checkpoint, "trace": trace}
        choose = partial(engines.choose, has_policies=solving.request().plays_in_python)
        try:
            result = solve_instance(instance, engine=choose, progress=progress, **keywords)
        except Interrupted as interruption:
            result = interruption.result
    # A trace that could not be finished leaves any older file of its name in place.
    trace = trace if _version_of(trace) != older_trace else None
    deliver(instance, result, summary, bool(reading.strict), out, report, trace)


def _is_tiny(possible_pairs: int, solving: Solving) -> bool:
    is_default_effort = not (
        solving.rounds
        or solving.max_rounds
        or solving.fixed_rounds
        or solving.gap is not None
        or solving.agents_per_actor
    )
    return is_default_effort and (solving.restarts or 1) == 1 and possible_pairs <= TINY_PAIRS


def _version_of(path: Path | None) -> tuple[int, int] | None:
    """What changes when the file is replaced."""
    if path is None or not path.exists():
        return None
    status = path.stat()
    return status.st_ino, status.st_mtime_ns
