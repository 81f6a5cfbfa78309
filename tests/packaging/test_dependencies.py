import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.checkout import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
PLAIN, EXTRAS = PROJECT["project"]["dependencies"], PROJECT["project"]["optional-dependencies"]
LOCK = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if line[0] != "#"]


def names(requirements):
    return {canonicalize_name(Requirement(each).name) for each in requirements}


def test_the_lock_holds_only_exact_versions():
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/]+)?", line) for line in LOCK)


def test_the_lock_is_up_to_date():
    locked = [Requirement(line) for line in LOCK]
    extras = [each for name in ("dask", "demo", "report", "yahoo") for each in EXTRAS[name]]
    for wanted in map(Requirement, PLAIN + extras + PROJECT["dependency-groups"]["dev"]):
        pins = [pin for pin in locked if pin.name == canonicalize_name(wanted.name)]
        versions = [version.version for pin in pins for version in pin.specifier]
        assert any(wanted.specifier.filter(versions)), f"{wanted}: run `make lock`"


def test_the_plain_install_has_none_of_the_extras():
    assert not names(PLAIN) & names(each for extra in EXTRAS.values() for each in extra)


def test_what_the_service_imports_at_start_is_in_the_plain_install():
    owners, plain = packages_distributions(), names(PLAIN)
    plain |= {"anyio", "llvmlite", "pydantic-core", "starlette"}  # Others choose their versions.
    for path in (file for top in ("kernels", "service") for file in (ROOT / top).rglob("*.py")):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", node.names[0].name).partition(".")[0]
                if module != "sgdlm" and module not in sys.stdlib_module_names:
                    assert names(owners[module]) & plain, f"{path} imports {module}"
