"""`cta plan`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cta_dist.cli.display import progress_bars
from cta_dist.cli.engines import Engines, with_engine_options
from cta_dist.cli.flags import flag
from cta_dist.cli.outputs import check_outputs, deliver
from cta_dist.cli.reading import Reading, with_instance_options
from cta_dist.cli.summary import plan_summary
from cta_dist.errors import InputError


@with_instance_options
@with_engine_options
def plan(
    source: Annotated[Path | None, Argument(metavar="[INSTANCE]", help="As for `cta solve`.")] = None,
    out: Annotated[
        Path | None, flag("FILE", "Write the plan: .json, .xlsx, .csv, .parquet or .geojson.")
    ] = None,
    report: Annotated[Path | None, flag("FILE.html", "Write a self-contained page.")] = None,
    return_home: Annotated[bool, Option("--return-home", help="Be back by the end of the shift.")] = False,
    time_limit: Annotated[float | None, flag("SECONDS", "Search for this long.")] = None,
    steps: Annotated[int | None, flag("N", "Search for so many steps (default: from the tasks).")] = None,
    seed: Annotated[int, flag("N", "Seeds the search (0).")] = 0,
    restarts: Annotated[int | None, flag("N", "Independent searches; the best wins.")] = None,
    shards: Annotated[int | None, flag("N", "Regions (default: from the tasks).")] = None,
    initial: Annotated[
        Path | None, flag("PLAN", "Keep what has begun of it, and start from the rest.")
    ] = None,
    pin: Annotated[list[str] | None, flag("TASK", "Keep its crew and time in --initial; repeatable.")] = None,
    cancel: Annotated[list[str] | None, flag("TASK", "Leave it out; repeatable.")] = None,
    absent: Annotated[list[str] | None, flag("WORKER", "Give it no more work; repeatable.")] = None,
    checkpoint: Annotated[Path | None, flag("DIR", "Save progress here, and resume.")] = None,
    *,
    engines: Engines,
    reading: Reading,
) -> None:
    """Plan a whole day: several tasks a worker, with crews that meet."""
    from cta_dist.answers.plan import PlanInterrupted
    from cta_dist.io.results import check_fits
    from cta_dist.planning.plan import plan as plan_day

    check_outputs([*reading.inputs(source), *filter(None, [initial])], out, report, checkpoint=checkpoint)
    keywords: dict[str, Any] = {
        "pin": pin or (),
        "cancel": cancel or (),
        "absent": absent or (),
        "initial": initial,
    }
    keywords |= {"return_home": return_home, "time_limit": time_limit, "steps": steps, "seed": seed}
    keywords |= {"restarts": restarts, "shards": shards, "checkpoint": checkpoint}
    if initial and reading.now is None:
        raise InputError("--initial needs --now, to tell what has begun")
    with progress_bars() as progress:
        progress.update("reading", 0, None)
        instance = reading.load(source, whole_day=True)
        progress.update("reading", 1, 1)
        if out:
            check_fits(out, instance)
        try:
            made = plan_day(instance, engine=engines.build(ray_pays=False), progress=progress, **keywords)
        except PlanInterrupted as interruption:
            made = interruption.plan
    deliver(instance, made, plan_summary, bool(reading.strict), out, report)
