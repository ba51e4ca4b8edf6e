"""The files in cluster/ that are not deployed here agree with their schema and with the project."""

import json
import re
import shlex
import tomllib
from importlib.metadata import distribution

import jsonschema
import typer
import yaml

from cta_actors.versions import NEWEST, REQUIREMENT
from cta_dist import __version__
from cta_dist.cli.app import app
from tests.support import ROOT

FOLDER = ROOT / "cluster"
RAYJOB = yaml.safe_load((FOLDER / "rayjob.yaml").read_text())["spec"]
LAUNCHER = yaml.safe_load((FOLDER / "launcher.yaml").read_text())
DOCKERFILE = (FOLDER / "Dockerfile").read_text()


def test_the_launcher_config_fits_the_schema_that_ray_ships():
    schema = json.loads(distribution("ray").locate_file("ray/autoscaler/ray-schema.json").read_text())
    jsonschema.validate(LAUNCHER, schema)


def test_the_rayjob_names_the_versions_in_use():
    cluster = RAYJOB["rayClusterSpec"]
    assert f"ARG RAY_VERSION={cluster['rayVersion']}\n" in DOCKERFILE
    assert cluster["rayVersion"].startswith("{}.{}.".format(*NEWEST))
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        assert group["template"]["spec"]["containers"][0]["image"] == "CTA_IMAGE"


def test_the_launcher_reinstalls_this_versions_wheel():
    wheel = f"cta_dist-{__version__}-py3-none-any.whl"
    assert LAUNCHER["file_mounts"] == {f"~/cta-dist/{wheel}": f"./dist/{wheel}"}
    first, second = (shlex.split(line) for line in LAUNCHER["setup_commands"] if "pip install" in line)
    assert first[2:] == [*LAUNCHER["file_mounts"], f"ray[default]=={RAYJOB['rayClusterSpec']['rayVersion']}"]
    assert second[2:] == ["--force-reinstall", "--no-deps", *LAUNCHER["file_mounts"]]


def test_the_project_requires_the_supported_versions_of_ray():
    assert REQUIREMENT in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]


def test_the_dockerfile_copies_what_exists():
    sources = [name for line in re.findall(r"^COPY (.+) \S+$", DOCKERFILE, re.M) for name in line.split()]
    assert sources
    assert [name for name in sources if not (ROOT / name).exists()] == []


def test_their_commands_use_options_that_exist():
    commands = typer.main.get_command(app).commands
    lines = [RAYJOB["entrypoint"], *re.findall(r"(?:RUN|&&) (cta [^\\\n]+)", DOCKERFILE)]
    assert len(lines) > 1
    for _, name, *words in map(shlex.split, lines):
        known = {option for parameter in commands[name].params for option in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= known
