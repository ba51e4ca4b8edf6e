"""Every way in which a command can end, as a message and an exit code. 1 is for failed verification alone."""

import gc
import signal
import sys
from collections.abc import Callable
from typing import NoReturn

from cta_dist.cli.streams import guarding_streams
from cta_dist.errors import CtaError, InputError
from cta_dist.runtime.interrupts import handling_interrupts, received_signal, repeat_lost_interrupt

UNEXPECTED = 5
_BY_SIGNAL = 128  # plus the signal's number, as a shell reports it
_CLOSED_PIPE = _BY_SIGNAL + 13


def run_process(command: Callable[[], None]) -> NoReturn:
    sys.unraisablehook = repeat_lost_interrupt
    gc.set_threshold(200_000)  # imports make many objects and little garbage
    code = exit_code_of(command)
    gc.freeze()  # or Python would walk them all once more on its way out
    # Nothing is left to save, and an interrupt while Python shuts down would print a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(code)


def exit_code_of(command: Callable[[], None]) -> int:
    """Run `command`, and say on standard error why it failed, if it did."""
    with handling_interrupts(), guarding_streams() as output:
        code = 0
        try:
            try:
                command()
            finally:
                output.flush()
        except BaseException as error:  # a panic in Polars is no `Exception`
            code = _report(error)
        if number := received_signal():
            return _BY_SIGNAL + number
        if isinstance(output.failure, BrokenPipeError):
            return code or _CLOSED_PIPE
        if output.failure:
            unwritten = _report(InputError(f"standard output: cannot write: {output.failure.strerror}"))
            return code or unwritten
        return code


def _report(error: BaseException) -> int:
    if isinstance(error, SystemExit) and isinstance(error.code, int | None):
        # While it connects, Ray answers SIGTERM itself, by exiting with the signal's number.
        return _BY_SIGNAL + signal.SIGTERM if error.code == signal.SIGTERM else error.code or 0
    # An interrupted import or call into C can surface as any error.
    if isinstance(error, KeyboardInterrupt) or (received_signal() and not isinstance(error, CtaError)):
        return _BY_SIGNAL + signal.SIGINT
    if isinstance(error, CtaError):
        message, code = str(error), error.exit_code
    elif isinstance(error, MemoryError):
        detail = f" ({error})" if str(error) else ""
        message, code = f"out of memory{detail}. Free some, or use a smaller instance", CtaError.exit_code
    elif isinstance(error, OSError):
        message, code = f"the operating system refused: {error}", CtaError.exit_code
    else:
        message, code = _describe_unexpected(error), UNEXPECTED
    print(f"error: {message}", file=sys.stderr)
    return code


def _describe_unexpected(error: BaseException) -> str:
    import traceback

    if sys.flags.dev_mode:
        traceback.print_exception(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"unexpected {type(error).__name__} at {place.filename}:{place.lineno}: {error}\n"
        "This is a fault in cta-dist or in its installation. PYTHONDEVMODE=1 shows the calls that led to it."
    )
