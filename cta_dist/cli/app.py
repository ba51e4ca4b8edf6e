"""The list of subcommands."""

from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from cta_dist.cli.evaluate import evaluate
from cta_dist.cli.experiment import experiment
from cta_dist.cli.explain import explain
from cta_dist.cli.flags import Command
from cta_dist.cli.generate import generate
from cta_dist.cli.plan import plan
from cta_dist.cli.replay import replay
from cta_dist.cli.report import report
from cta_dist.cli.simulate import simulate
from cta_dist.cli.solve import solve
from cta_dist.cli.verify import verify
from cta_dist.errors import CtaError
from cta_dist.paths import expanded
from cta_dist.version import __version__


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except (EOFError, BrokenPipeError, typer.Abort) as error:  # Typer would exit 1, and give no cause
            raise CtaError(f"a file or another process ended too early: {error!r}") from error


def _with_home_folder(command: Command) -> Command:
    """A shell leaves the `~` in `--out=~/result.json` as it is."""

    def at_home(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(at_home, value))
        return expanded(value) if isinstance(value, Path) else value

    @wraps(command)
    def called(**values: Any) -> None:
        command(**{name: at_home(value) for name, value in values.items()})

    return called


app = typer.Typer(
    name="cta",
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (generate, solve, plan, verify, evaluate, experiment, simulate, explain, replay, report):
    app.command()(_with_home_folder(_command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cta-dist {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Assign coalitions of workers to tasks, as a distributed game."""
