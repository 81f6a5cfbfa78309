"""Record what a release stores and answers, for every later version to match.

Run it in the checkout that is about to be released, and never again once that has been:

    python -m tests.release.record

It fills the folder of the latest version. The plans of earlier releases remain, to tell what their
folders hold.
"""

import gzip
import json
import sqlite3
import tarfile
import tempfile
from contextlib import closing
from importlib import import_module
from pathlib import Path

import sgdlm
from sgdlm.service.store import keys
from sgdlm.service.store.database import Database
from sgdlm.service.store.migrate import migrate
from sgdlm.versions import LATEST
from tests.support.stack import Stack

from . import library, market, service, surface
from .pinned import RELEASES, folder_of, recorded, unpacked

_NARROW = {"core_parents": 3, "candidates": 2}
_OWN = {
    "external_predictors": 1,
    "fixed_parents": {"PAIR": ["PAYS"]},
    "forbidden_parents": {"CRASH": ["WILD"]},
}
_SAMPLING = {"recoupling": "sampling", "draws": 400}
_IN_BLOCKS = {"parameters": {"model": {"blocks": {"most_series": 6, "size": 5}}}}
_INFORMED = {
    "external_predictors": 1,
    "predictor_names": ["price"],
    "series_discounts": {"WILD": {"volatility_discount": 0.9, "parent_discount": 0.99}},
}
# The last three are still to come when a run is saved, and two of them within its horizon.
_NEWS = {
    "results": {"date": "2021-04-20", "symbols": ["PAYS", "PAIR"], "volatility": 3, "mean": 0.01},
    "merger": {"date": "2021-05-15", "symbols": ["CALM"], "forget": 0.8},
    "election": {"date": "2021-07-14", "symbols": ["*"], "volatility": 1.5},
    "trial": {"date": "2021-07-19", "symbols": ["WILD"], "volatility": 4, "forget": 0.5},
    "warning": {"date": "2021-08-02", "symbols": ["CRASH"], "volatility": 10, "mean": -0.2},
}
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
    "third": {
        "default": (sgdlm.preset(), 508, None, {}),
        "blocks": (sgdlm.preset(**_NARROW, factors=3), 215, 260, _IN_BLOCKS),
        "informed": (sgdlm.preset(**_NARROW, **_INFORMED), 135, 165, {"interventions": _NEWS}),
        "informed-blocks": (
            sgdlm.preset(**_NARROW, **_INFORMED, factors=3),
            *(135, 165, _IN_BLOCKS | {"interventions": _NEWS}),
        ),
        "M1": (sgdlm.preset("M1", **_NARROW, **_INFORMED), 135, 165, {"interventions": _NEWS}),
    },
}
_SCRIPTS = {"first": ".service", "second": ".world", "third": ".fund"}
# Clock times, and event ids, which have gaps.
_UNSTEADY = "received_at", "created_at", "at", "fired_at", "last_event"
# How far other threads have come with alerts.
_UNSTEADY += "delivered", "deliveries"
# An imported model comes without keys, and gives its new alerts other ids.
_UNSTEADY += "key", "key_id", "id"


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
    """The answers are those of a service that has opened the saved database, as a test's are."""
    script = import_module(_SCRIPTS[folder.name], __package__)
    keep("access.json", access := _save_service(script, story, folder))
    with tempfile.TemporaryDirectory() as home, script.surroundings() as settings:
        (unpacked(folder.name, Path(home)) / "database").rename(Path(home, "sgdlm.db"))
        with Stack(Path(home), **settings) as stack:
            stack.http.headers.update(access["headers"])
            stack.serve()

            def exchanges(requests, unsteady=()):
                return [[each, _without(_taken(stack, each), unsteady)] for each in requests]

            phases = {"reading": exchanges(script.reading())}
            phases["carrying on"] = exchanges(script.carrying_on(story, stack.http), _UNSTEADY)
            phases["correcting"] = exchanges(script.correcting(story, stack.http), _UNSTEADY)
    keep("service.json", phases)


def _save_service(script, story, folder):
    """Returns what the database keeps only digests of: its key, and its destinations' URLs."""
    with (
        tempfile.TemporaryDirectory() as home,
        script.surroundings() as settings,
        Stack(Path(home), **settings) as stack,
    ):
        with closing(Database(stack.config)) as database:
            migrate(database)
            with database.write() as connection:
                _, token = keys.create(connection, "operations", "write", script.EXPORTED)
        stack.http.headers.update(headers := {"authorization": f"Bearer {token}"})
        worker = stack.start("worker")
        stack.serve(worker=False)
        for request in script.building(story, stack.http):
            _taken(stack, request)
        worker.terminate()
        worker.wait()
        for request in getattr(script, "queueing", tuple)():
            _taken(stack, request)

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
    return {"headers": headers, "settings": settings}


def _taken(stack, request):
    """A refusal that was recorded by mistake would pin nothing."""
    answer = service.ask(stack.http, *request)
    assert answer["status"] < 300, (request[:2], answer)
    return answer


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

    print(f"Recording {Path(sgdlm.__file__).parent} in {folder}")
    folder.mkdir(exist_ok=True)
    if folder.name == "first":
        story = {"symbols": market.SYMBOLS, "benchmark": market.INDEX, "calendar": market.CALENDAR}
        keep("story.json", story | {"steps": market.story()})
    story = recorded("story")
    record_library(story, keep, folder)
    record_service(story, keep, folder)
    record_surface(keep)


if __name__ == "__main__":
    main(folder_of(RELEASES[LATEST - 1]))
