"""The public API explains itself, and its examples run."""

import doctest
import inspect
import pydoc
import re
from importlib import import_module

import pytest

import cta_dist
from tests.support import ROOT
from tests.test_imports import modules_in

PUBLIC_MODULES = ("cta_dist", "cta_dist.policies", "cta_dist.plotting", "cta_dist.rl", "cta_actors")
SOURCES = modules_in(ROOT / "cta_dist") | modules_in(ROOT / "actors" / "cta_actors")


def public_objects():
    for module in map(import_module, PUBLIC_MODULES):
        for name in module.__all__:
            found = getattr(module, name)
            if callable(found) and not (inspect.isclass(found) and issubclass(found, BaseException)):
                yield pytest.param(found, id=name)


def test_help_lists_the_functions():
    page = pydoc.render_doc(cta_dist, renderer=pydoc.plaintext)
    functions = [name for name in cta_dist.__all__ if inspect.isfunction(getattr(cta_dist, name))]
    assert "solve" in functions
    assert set(functions) <= set(
        re.findall(r"^    (\w+)\(", page.partition("\nFUNCTIONS\n")[2], re.MULTILINE)
    )


@pytest.mark.parametrize("public", list(public_objects()))
def test_a_public_docstring_has_its_parameters_and_an_example(public):
    text, _, examples = inspect.getdoc(public).partition(">>>")
    assert examples
    if inspect.isfunction(public):
        assert [
            name for name in inspect.signature(public).parameters if not re.search(rf"\b{name}\b", text)
        ] == []


@pytest.mark.parametrize("name", [name for name, path in SOURCES.items() if ">>> " in path.read_text()])
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(
        import_module(name), optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    assert outcome.attempted and not outcome.failed
    assert not list(tmp_path.iterdir())
