"""The entry point. It imports nothing of weight until Ctrl-C can be answered without a traceback."""

import sys


def main() -> None:
    try:
        from cta_dist.cli.exit_codes import run_process

        run_process(_run_app)
    except KeyboardInterrupt:
        sys.exit(130)


def _run_app() -> None:
    from cta_dist.cli.app import app

    app()
