"""`cta plan`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from cta_dist.cli.display import showing_progress
from cta_dist.cli.engines import Engines, with_engine_options
from cta_dist.cli.flags import flag, flags_of, given, with_flags
from cta_dist.cli.outputs import check_outputs, deliver
from cta_dist.cli.reading import Reading, with_instance_options
from cta_dist.cli.summary import plan_summary
from cta_dist.errors import InputError
from cta_dist.options.keywords import PlanKeywords

if TYPE_CHECKING:
    from cta_dist.answers.plan import Plan
    from cta_dist.model.instance import Instance


@with_instance_options
@with_engine_options
@with_flags("planning", flags_of(PlanKeywords))
def plan(
    source: Annotated[Path | None, Argument(metavar="[INSTANCE]", help="As for `cta solve`.")] = None,
    out: Annotated[
        Path | None, flag("FILE", "Write the plan: .json, .xlsx, .csv, .parquet or .geojson.")
    ] = None,
    report: Annotated[Path | None, flag("FILE.html", "Write a self-contained page.")] = None,
    initial: Annotated[
        Path | None, flag("PLAN", "Keep what has begun of it, and start from the rest.")
    ] = None,
    checkpoint: Annotated[Path | None, flag("DIR", "Save progress here, and resume.")] = None,
    *,
    planning: Any,
    engines: Engines,
    reading: Reading,
) -> None:
    """Plan a whole day: several tasks a worker, with crews that meet."""
    from cta_dist.answers.plan import PlanInterrupted
    from cta_dist.io.results import check_fits
    from cta_dist.planning.plan import plan as plan_day

    check_outputs([*reading.inputs(source), *filter(None, [initial])], out, report, checkpoint=checkpoint)
    keywords: dict[str, Any] = given(planning) | {"initial": initial, "checkpoint": checkpoint}
    if initial and reading.now is None:
        raise InputError("--initial needs --now, to tell what has begun")
    with showing_progress(engines.quiet) as progress:

        def run(instance: "Instance") -> tuple["Instance", "Plan"]:
            progress.update("reading", 1, 1)
            if out:
                check_fits(out, instance)
            engine = engines.build(ray_pays=False)
            try:
                return instance, plan_day(instance, engine=engine, progress=progress, **keywords)
            except PlanInterrupted as interruption:
                return instance, interruption.plan

        progress.update("reading", 0, None)
        instance, made = reading.resumed(run, source, checkpoint, whole_day=True)
    deliver(instance, made, plan_summary, bool(reading.strict), out, report)
