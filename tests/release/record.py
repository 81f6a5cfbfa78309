"""Record what a release stores and answers, for every later version to match.

Run it with a checkout of the release, and never again for a folder that has been recorded:

    cd RELEASE && PYTHONPATH=THIS/tests python -m release.record THIS/tests/release/FOLDER
"""

import gzip
import json
import sqlite3
import sys
import tarfile
import tempfile
from contextlib import closing
from importlib import import_module
from pathlib import Path

import sgdlm
from tests.support.stack import Stack

from . import library, market, service, surface
from .pinned import recorded

_NARROW = {"core_parents": 3, "candidates": 2}
_OWN = {
    "external_predictors": 1,
    "fixed_parents": {"PAIR": ["PAYS"]},
    "forbidden_parents": {"CRASH": ["WILD"]},
}
_SAMPLING = {"recoupling": "sampling", "draws": 400}
_IN_BLOCKS = {"parameters": {"model": {"blocks": {"most_series": 6, "size": 5}}}}
# Each run's settings, the step after which it is saved, its last step, and its desk's options.
_RUNS = {
    "first": {
        "default": (sgdlm.preset(), 508, None, {}),
        # With few places for parents and factors, they have to compete.
        "narrow": (sgdlm.preset(**_NARROW, **_OWN, factors=2), 215, 240, {}),
        "M1": (sgdlm.preset("M1", **_NARROW), 135, 165, {}),
        "MA1": (sgdlm.preset("MA1"), 70, 90, {}),
        "W1": (sgdlm.preset("W1"), 215, 240, {}),
        "sampling": (sgdlm.preset("M1", **_NARROW, **_SAMPLING), 35, 45, {}),
    },
    "second": {
        "default": (sgdlm.preset(), 508, None, {}),
        "blocks": (sgdlm.preset(**_NARROW, factors=3), 215, 260, _IN_BLOCKS),
        "M1": (sgdlm.preset("M1", **_NARROW), 135, 165, {}),
    },
}
_SCRIPTS = {"first": ".service", "second": ".world"}
# Clock times, and event ids, which have gaps.
_UNSTEADY = "received_at", "created_at", "last_event"


def record_library(story, keep, folder):
    for name, (settings, saved, end, options) in _RUNS[folder.name].items():
        run = {"settings": settings.model_dump(mode="json"), "saved": saved, "end": end}
        run["options"] = options
        desk = library.new_desk(story, run)
        run["parameters"] = getattr(desk, "parameters", None)
        run["before"] = dict(library.play(desk, story["steps"][:saved]))
        run["outlook"] = library.outlook(desk.model)
        keep(f"{name}.desk", desk.to_bytes())
        keep(f"{name}.model", desk.model.to_bytes())
        keep(f"{name}.forecast", forecast := desk.model.forecast(10).to_bytes())
        run["forecast"] = library.answers(sgdlm.Forecast.from_bytes(forecast))
        run["after"] = dict(library.play(desk, story["steps"][saved:end]))
        keep(f"{name}.json", run)


def record_service(story, keep, folder):
    script = import_module(_SCRIPTS[folder.name], __package__)
    with (
        tempfile.TemporaryDirectory() as home,
        script.surroundings() as settings,
        Stack(Path(home), **settings) as stack,
    ):
        stack.serve()
        for request in script.building(story):
            answer = service.ask(stack.http, *request)
            assert answer["status"] in (200, 201), (request[:2], answer)
        files = [
            Path(home, name) for name in ("database", *(f"{n}.sgdlm" for n in script.EXPORTED))
        ]
        with closing(sqlite3.connect(Path(home, "sgdlm.db"))) as database:
            database.execute("VACUUM INTO ?", [str(files[0])])
        for file in files[1:]:
            stack.run("export", file.stem, file).check_returncode()
        # In one archive the exports, which repeat the database, take little room.
        with tarfile.open(folder / "service.tar.xz", "w:xz", preset=9) as archive:
            for file in files:
                archive.add(file, file.name, filter=_anonymous)

        def exchanges(requests, unsteady=()):
            return [[each, _without(service.ask(stack.http, *each), unsteady)] for each in requests]

        phases = {"reading": exchanges(script.reading())}
        phases["carrying on"] = exchanges(script.carrying_on(story), _UNSTEADY)
        phases["correcting"] = exchanges(script.correcting(story), _UNSTEADY)
        keep("service.json", phases)


def record_surface(keep):
    with tempfile.TemporaryDirectory() as home, Stack(Path(home)) as stack:
        stack.serve(worker=False)
        keep("surface.json", surface.survey(stack.http))


def _anonymous(member):
    member.mtime = member.uid = member.gid = 0
    member.uname = member.gname = ""
    return member


def _without(value, names):
    if isinstance(value, dict):
        return {key: _without(each, names) for key, each in value.items() if key not in names}
    return [_without(each, names) for each in value] if isinstance(value, list) else value


def main(folder):
    def keep(name, content):
        if not isinstance(content, bytes):
            content = json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
        (folder / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))

    print(f"Recording {Path(sgdlm.__file__).parent}")
    folder.mkdir(exist_ok=True)
    story = {"symbols": market.SYMBOLS, "benchmark": market.INDEX, "calendar": market.CALENDAR}
    story["steps"] = market.story()
    if folder.name == "first":
        keep("story.json", story)
    story = recorded("story")
    record_library(story, keep, folder)
    record_service(story, keep, folder)
    record_surface(keep)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
