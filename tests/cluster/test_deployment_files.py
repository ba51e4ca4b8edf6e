"""The files in cluster/ that are not deployed here agree with their schema and with the project."""

import json
import re
import shlex
from importlib.metadata import distribution

import jsonschema
import typer
import yaml

from cta_dist import __version__
from cta_dist.cli.app import app
from tests.support import ROOT

FOLDER = ROOT / "cluster"
RAYJOB = yaml.safe_load((FOLDER / "rayjob.yaml").read_text())["spec"]
DOCKERFILE = (FOLDER / "Dockerfile").read_text()


def test_the_launcher_config_fits_the_schema_that_ray_ships():
    schema = json.loads(distribution("ray").locate_file("ray/autoscaler/ray-schema.json").read_text())
    jsonschema.validate(yaml.safe_load((FOLDER / "launcher.yaml").read_text()), schema)


def test_the_rayjob_names_the_versions_in_use():
    cluster = RAYJOB["rayClusterSpec"]
    assert cluster["rayVersion"].split(".")[:2] == distribution("ray").version.split(".")[:2]
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        assert group["template"]["spec"]["containers"][0]["image"] == f"cta-dist:{__version__}"
    assert f"--tag cta-dist:{__version__} " in DOCKERFILE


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
