"""`cta evaluate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cta_dist.cli.display import finishing_output, showing_progress
from cta_dist.cli.engines import Engines, with_engine_options
from cta_dist.cli.flags import flag
from cta_dist.cli.reading import Reading, split_paths, with_instance_options
from cta_dist.cli.solve import TINY_PAIRS
from cta_dist.cli.summary import summary

_OF_FILES = ("encoding", "hidden_rows", "max_rows", "max_file_mb", "max_depth")


@with_instance_options
@with_engine_options
def evaluate(
    paths: Annotated[list[Path], Argument(metavar="[INSTANCE] FILE")],
    utility: Annotated[
        str, flag("NAME", "Judges the equilibrium, as for `cta solve` (marginal).")
    ] = "marginal",
    payout: Annotated[str | None, flag("RULE", "Splits the rewards, as for `cta solve`.")] = None,
    bound: Annotated[bool, Option("--bound", help="Prove an upper bound, and give the gap.")] = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the result, as for `cta solve`.")] = None,
    *,
    engines: Engines,
    reading: Reading,
) -> None:
    """Score your own assignment: a table of workers and their tasks."""
    from cta_dist.answers.warnings import refuse_warnings
    from cta_dist.io.options import ReadOptions
    from cta_dist.io.results import check_fits, check_output, write
    from cta_dist.kernels.compiled import prefer_plain_python
    from cta_dist.solving.request import request_for_given

    (source, path), request = split_paths(reading, paths, "file"), request_for_given(utility, payout, bound)
    if out:
        check_output(out, [*reading.inputs(source), path])
    with showing_progress(engines.quiet) as progress:
        instance = reading.load(source)
        if out:
            check_fits(out, instance)
        if len(instance.workers) * len(instance.tasks) <= TINY_PAIRS and engines.is_in_process:
            prefer_plain_python()
        from cta_dist.io.profiles import read_profile
        from cta_dist.solving.evaluate import evaluate_entries

        options = ReadOptions.checked(**{name: getattr(reading, name) for name in _OF_FILES})
        entries, warnings = read_profile(path, instance, options)
        result = evaluate_entries(instance, entries, str(path), request, engines.choose, progress)
    result.warnings += warnings
    if reading.strict:
        refuse_warnings(result.warnings)
    with finishing_output():
        written: list[Path] = []
        try:
            written += write(result, out, instance=instance) if out else []
        finally:
            print(summary(result, written))
