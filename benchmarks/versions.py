"""Whether a change to a default reaches a released version.

python -m benchmarks.versions [--days 10] [--jobs 1]

Each default of the model, the market's rules and the portfolios is cut by a fifth in the source, on
its own. Each version must then have the parameters that it had, and give its release's numbers for
some days from a new start and from that release's snapshot. Last, all are cut together, and each
release's whole story is replayed under each of its settings.
"""

import argparse
import ast
import importlib
import multiprocessing
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from importlib.machinery import SourceFileLoader
from itertools import islice
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

import sgdlm
from tests.release.pinned import RELEASES, REPLAYED, differences, recorded, stored

_PARTS = "model", "market", "portfolio"
_DEFAULTS = [("default", release) for release in RELEASES]
_RUNS = [*_DEFAULTS, ("blocks", "second"), ("M1", "second")]
_RUNS += [(name, "third") for name in ("blocks", "informed", "informed-blocks", "M1")]
_RUNS += [(name, "first") for name in ("narrow", "M1", "MA1", "W1", "sampling")]
# These hold no parameters, and take long to load.
_KEPT = "sgdlm.kernels", "sgdlm.errors"


class Default(NamedTuple):
    part: str
    file: str
    name: str


def defaults_in(tree: ast.Module) -> Iterator[tuple[str, list[ast.Constant]]]:
    """Each numeric default of a record, of the settings or of the default preset."""
    for node in tree.body:
        match node:
            case ast.ClassDef(bases=[ast.Name("Record")]) | ast.ClassDef(name="Settings"):
                for field in node.body:
                    if isinstance(field, ast.AnnAssign) and (numbers := _numbers(field.value)):
                        yield f"{node.name}.{ast.unparse(field.target)}", numbers
            case ast.AnnAssign(
                ast.Name("_CHOICES"), value=ast.Dict(values=[ast.Dict() as one, *_])
            ):
                for key, value in zip(one.keys, one.values, strict=True):
                    if isinstance(key, ast.Constant) and (numbers := _numbers(value)):
                        yield f"default.{key.value}", numbers


def _numbers(node: ast.expr | None) -> list[ast.Constant]:
    match node:
        case ast.Constant(value) if type(value) in (int, float) and value:
            return [node]
        case ast.Call(ast.Name("Field"), args, keywords):
            given = [*args, *(each.value for each in keywords if each.arg == "default")]
            return _numbers(given[0]) if given else []
        case ast.BinOp(left=inner) | ast.UnaryOp(operand=inner):
            return _numbers(inner)
        case ast.Tuple(entries) | ast.Dict(values=entries):
            return [number for entry in entries for number in _numbers(entry)]
    return []


def every_default() -> list[Default]:
    return [
        Default(part, str(file), name)
        for part in _PARTS
        for file in sorted(Path(sgdlm.__file__).with_name(part).rglob("*.py"))
        for name, _ in defaults_in(ast.parse(file.read_bytes()))
    ]


def _import_with(changed: Sequence[Default]) -> None:
    """Load the package afresh, as if its source had been edited."""
    waiting, unedited = {each[1:] for each in changed}, SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, module: str) -> CodeType | None:
        if not any(each.file == loader.path for each in changed):
            return unedited(loader, module)
        tree = ast.parse(Path(loader.path).read_bytes())
        for name, numbers in defaults_in(tree):
            for number in numbers if (loader.path, name) in waiting else ():
                old: Any = number.value
                number.value = 0.8 * old if type(old) is float else min(round(0.8 * old), old - 1)
            waiting.discard((loader.path, name))
        return compile(tree, loader.path, "exec")

    SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]
    for name in list(sys.modules):
        if name.startswith(("sgdlm", "tests.release.library")) and not name.startswith(_KEPT):
            del sys.modules[name]
    importlib.import_module("tests.release.library")
    assert not waiting, f"Never loaded, and so never changed: {waiting}"


def parameters_of(version: int) -> dict[str, Any]:
    """All that a new model of that version would store."""
    settings = importlib.import_module("sgdlm").preset(version=version)
    desk = importlib.import_module("sgdlm.desk").Desk(["A", "B"], settings=settings)
    return desk.parameters | {"settings": settings.model_dump()}


def every_version() -> list[dict[str, Any]]:
    return [parameters_of(version) for version, _ in enumerate(RELEASES, 1)]


def departures(name: str, release: str, days: int | None) -> Iterator[str]:
    """From the release's numbers, on `days` closes from a new start and from its snapshot."""
    library, story, run = (
        importlib.import_module("tests.release.library"),
        recorded("story"),
        recorded(name, release),
    )
    saved = importlib.import_module("sgdlm.desk").Desk.from_bytes(stored(f"{name}.desk", release))
    for desk, steps, expected in (
        (library.new_desk(story, run), story["steps"][: run["saved"]], run["before"]),
        (saved, story["steps"][run["saved"] : run["end"]], run["after"]),
    ):
        for date, account in islice(library.play(desk, steps), days):
            yield from differences(account, expected[date], f"{name} {date}", REPLAYED)


def trial(
    changed: Sequence[Default], was: Any, runs: Sequence[tuple[str, str]], days: int | None
) -> str | None:
    """The first difference. It spoils its process, which must be a fork."""
    _import_with(changed)
    try:
        if (now := every_version()) != was:
            return next(differences(now, was, "parameters"), "other parameters")
        return next((fault for run in runs for fault in departures(*run, days)), None)
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10, help="The closes of each replay.")
    parser.add_argument("--jobs", type=int, default=1)
    options, defaults, was = parser.parse_args(), every_default(), every_version()
    # This also loads the kernels, once for all forks.
    if fault := next((each for run in _DEFAULTS for each in departures(*run, options.days)), None):
        sys.exit(f"A version differs from its release with nothing changed: {fault}")
    alone = partial(trial, was=was, runs=_DEFAULTS, days=options.days)
    with multiprocessing.get_context("fork").Pool(options.jobs, maxtasksperchild=1) as pool:
        faults = pool.map(alone, [[each] for each in defaults], chunksize=1)
        together = pool.apply(trial, (defaults, was, _RUNS, None))
    for default, fault in zip(defaults, faults, strict=True):
        if fault:
            print(f"{default.name} reaches a version: {fault}")
    parts = ", ".join(f"{n} of the {part}" for part, n in Counter(d.part for d in defaults).items())
    print(f"{faults.count(None)} of {len(defaults)} defaults ({parts}) reach no version.")
    print(f"All together, over the whole story: {together or 'no difference'}.")
    sys.exit(any(faults) or bool(together))


if __name__ == "__main__":
    main()
