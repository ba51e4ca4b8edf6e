"""The files that `cta solve` and `cta plan` write: checked before the search, and written after it."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from cta_dist.cli.display import finishing_output
from cta_dist.errors import InputError

if TYPE_CHECKING:
    from cta_dist.answers.plan import Plan
    from cta_dist.answers.result import Result
    from cta_dist.model.instance import Instance

Answer = TypeVar("Answer", "Result", "Plan")


def check_outputs(inputs: list[Path], out: Path | None, report: Path | None, **others: Path | None) -> None:
    """`others` go by their flags."""
    from cta_dist.io.results import check_output

    outputs = [path.resolve() for path in (out, report, *others.values()) if path]
    if len(set(outputs)) < len(outputs):
        *flags, last = (f"--{name}" for name in ("out", "report", *others))
        raise InputError(f"{', '.join(flags)} and {last} must name different paths")
    if out:
        check_output(out, inputs)
    if report:
        from cta_dist.study.report import PAGE_EXTENSIONS

        check_output(report, inputs, PAGE_EXTENSIONS)


def deliver(
    instance: "Instance",
    answer: Answer,
    summary: Callable[[Answer, list[Path]], str],
    is_strict: bool,
    out: Path | None,
    report: Path | None,
    trace: Path | None = None,
) -> None:
    """Write the files and print the summary, also of an interrupted search."""
    from cta_dist.answers.warnings import refuse_warnings
    from cta_dist.atomic import write_each
    from cta_dist.io.results import write

    if is_strict and not answer.interrupted:
        refuse_warnings(answer.warnings)
    written = [trace] if trace else []

    def write_answer() -> None:
        if out:
            written.extend(write(answer, out, instance=instance))

    def write_page() -> None:
        if report:
            from cta_dist.study.report import write_report

            write_report(instance, answer, report, trace=trace)
            written.append(report)

    with finishing_output():
        try:
            write_each([write_answer, write_page])
        finally:
            print(summary(answer, written))
    if answer.interrupted:
        raise KeyboardInterrupt
