"""`cta explain`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cta_dist.cli.reading import Reading, split_paths, with_instance_options
from cta_dist.errors import InputError


@with_instance_options
def explain(
    paths: Annotated[list[Path], Argument(metavar="[INSTANCE] RESULT")],
    worker: Annotated[str | None, Option(metavar="ID", help="Explain this worker.")] = None,
    task: Annotated[str | None, Option(metavar="ID", help="Explain this task.")] = None,
    show_all: Annotated[bool, Option("--all", help="List every option, not the best 20.")] = False,
    *,
    reading: Reading,
) -> None:
    """Show the options of a worker or a task, and why nobody moves."""
    from cta_dist.io.results import read_result
    from cta_dist.study.explain import explain as explain_result

    if (worker is None) == (task is None):
        raise InputError("give either --worker ID or --task ID")
    source, path = split_paths(reading, paths, "result")
    instance = reading.load_as_for(source, result := read_result(path))
    explanation = explain_result(instance, result, worker=worker, task=task)
    print(explanation.text(None) if show_all else explanation)
