"""Imports run one way, counting those inside functions and under TYPE_CHECKING."""

import ast
from collections.abc import Iterator
from pathlib import Path

import networkx as nx

from tests.support import ROOT


def modules_in(package: Path) -> dict[str, Path]:
    return {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in package.rglob("*.py")
    }


def imported_by(path: Path, modules: dict[str, Path]) -> Iterator[str]:
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.module and not node.level, f"{path}: a relative import"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in modules else node.module


def test_no_modules_import_each_other_in_a_circle():
    modules = modules_in(ROOT / "cta_dist") | modules_in(ROOT / "actors" / "cta_actors")
    graph = nx.DiGraph(
        (name, other)
        for name, path in modules.items()
        for other in imported_by(path, modules)
        if other in modules
    )
    assert graph.has_edge("cta_dist.io.read", "cta_dist.errors")
    circles = [group for group in nx.strongly_connected_components(graph) if len(group) > 1]
    assert circles == []


def test_the_runtime_knows_no_search_and_only_the_command_knows_ray():
    modules = modules_in(ROOT / "cta_dist")
    uses = {
        (name.split(".")[1], ".".join(other.split(".")[:2]))
        for name, path in modules.items()
        for other in imported_by(path, modules)
        if "." in name
    }
    searches = {f"cta_dist.{name}" for name in ("game", "protocol", "methods", "solving", "planning")}
    assert ("solving", "cta_dist.runtime") in uses
    assert not {used for package, used in uses if package == "runtime"} & searches
    assert {package for package, used in uses if used.startswith(("cta_actors", "ray"))} == {"cli"}
