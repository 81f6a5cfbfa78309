"""Imports point one way: cli → service → library → kernels."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from tests.support.checkout import ROOT

# A part may import itself and the parts on later lines.
LAYERS = [
    {"__main__"},
    {"cli"},
    {"service"},
    {"migrations"},
    {"__init__"},
    {"client", "skfolio"},
    {"research", "operations"},
    {"books"},
    {"desk"},
    {"portfolio"},
    {"risk", "positions", "prices", "fetching", "interventions"},
    {"model", "files", "instruments"},
    {"market"},
    {"kernels", "archive", "tables", "validation", "versions"},
    {"errors"},
    {"arrays", "garbage", "lazy", "runs", "units", "wording"},
]
DEPTHS = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}
SERVERS = {"alembic", "fastapi", "psycopg", "redis", "sqlalchemy", "starlette", "uvicorn"}
PARTS = {
    path.stem: sorted(path.rglob("*.py")) if path.is_dir() else [path]
    for path in sorted((ROOT / "sgdlm").iterdir())
    if path.suffix == ".py" or (path / "__init__.py").exists()
}


def imports_of(part):
    """Each file and what it imports, inside functions too."""
    for path in PARTS[part]:
        package = ".".join(path.relative_to(ROOT).parent.parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((path, [*module.split("."), alias.name]) for alias in node.names)


def test_every_part_has_a_layer():
    assert {"kernels", "model", "service", "cli"} <= PARTS.keys() <= DEPTHS.keys()


@pytest.mark.parametrize("part", PARTS)
def test_a_part_imports_only_lower_layers(part):
    for path, (top, *rest) in imports_of(part):
        assert top not in {"tests", "benchmarks", "kernels", "service", "migrations"}, path
        if top == "sgdlm" and rest:
            target = rest[0] if rest[0] in PARTS else "__init__"
            assert target == part or DEPTHS[target] > DEPTHS[part], f"{path} imports {target}"


@pytest.mark.parametrize(
    "part",
    "books files files/prices files/statements files/tables kernels market model portfolio "  # noqa: SIM905
    "research risk service".split(),
)
def test_the_modules_and_folders_of_a_part_form_no_cycle(part):
    needs, folder, package = defaultdict(set), ROOT / "sgdlm" / part, ["sgdlm", *part.split("/")]
    for path, name in imports_of(package[1]):
        if path.is_relative_to(folder) and name[: len(package)] == package:
            importer = path.relative_to(folder).with_suffix("").parts[0]
            needs[importer] |= {name[len(package)]} - {importer}
    assert len(list(TopologicalSorter(needs).static_order())) > 3


def test_the_library_knows_nothing_of_servers():
    library = [part for part in PARTS if DEPTHS[part] >= DEPTHS["__init__"]]
    assert [path for part in library for path, name in imports_of(part) if name[0] in SERVERS] == []


@pytest.mark.parametrize("part", ["model", "kernels"])
def test_the_model_knows_nothing_of_http(part):
    assert not {name[0] for _, name in imports_of(part)} & {"http", "httpx", "socket", "urllib"}


def test_the_service_fetches_no_prices():
    assert [path for path, name in imports_of("service") if "fetching" in name] == []
