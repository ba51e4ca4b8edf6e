"""Solving in other processes, with this checkout or with the last release, to compare them in one run."""

import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

RELEASE = "db640d1"
CHECKOUT = Path(__file__).parents[1]

Recipe = dict[str, Any] | str  # keywords of `generate`, or a path to read


def released_source() -> Path:
    """The last release, unpacked under `build/`, where its compiled kernels stay for the next run."""
    folder = CHECKOUT / "build" / RELEASE
    if not folder.exists():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, capture_output=True)
        if archive.returncode:
            raise SystemExit(f"this benchmark needs commit {RELEASE} in the clone's history")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(unpacked := folder.with_suffix(".partial"), filter="data")
        unpacked.rename(folder)
    return folder


def environment_of(source: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(source), str(source / "actors")])}


class Solver:
    def __init__(self, process: subprocess.Popen[str]) -> None:
        assert process.stdin and process.stdout
        self._requests, self._replies = process.stdin, process.stdout

    def rehearse(self, recipe: Recipe, **options: Any) -> None:
        self.begin(recipe, True, **options)
        self.wait()

    def solve(self, recipe: Recipe, **options: Any) -> dict[str, Any]:
        self.begin(recipe, **options)
        return self.wait()

    def begin(self, recipe: Recipe, is_rehearsal: bool = False, **options: Any) -> None:
        print(json.dumps([recipe, options, is_rehearsal]), file=self._requests, flush=True)

    def wait(self) -> Any:
        if not (line := self._replies.readline()):
            raise SystemExit("a solve failed")
        return json.loads(line)


@contextmanager
def solver(source: Path, where: str) -> Iterator[Solver]:
    """`where` is "ray", "one core", or "local" for the default engine."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("solver_process.py")), where]
    pipe, environment = subprocess.PIPE, environment_of(source)
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as process:
        yield Solver(process)
