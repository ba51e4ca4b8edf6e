"""The list of subcommands."""

from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from cta_dist.cli.evaluate import evaluate
from cta_dist.cli.experiment import experiment
from cta_dist.cli.explain import explain
from cta_dist.cli.generate import generate
from cta_dist.cli.plan import plan
from cta_dist.cli.replay import replay
from cta_dist.cli.report import report
from cta_dist.cli.simulate import simulate
from cta_dist.cli.solve import solve
from cta_dist.cli.verify import verify
from cta_dist.errors import CtaError
from cta_dist.version import __version__


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except (EOFError, BrokenPipeError, typer.Abort) as error:  # Typer would exit 1, and give no cause
            raise CtaError(f"a file or another process ended too early: {error!r}") from error


app = typer.Typer(
    name="cta",
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(generate)
app.command()(solve)
app.command()(plan)
app.command()(verify)
app.command()(evaluate)
app.command()(experiment)
app.command()(simulate)
app.command()(explain)
app.command()(replay)
app.command()(report)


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
