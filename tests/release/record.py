"""Record what a release stores and answers, for every later version to match.

Run it with the release's code, and never again for a folder that has been released:

    PYTHONPATH=RELEASE/:tests python -P -m release.record FOLDER
"""

import gzip
import json
import sys
from pathlib import Path

import sgdlm

from . import library, market

_NARROW = {"core_parents": 3, "candidates": 2}
_OWN = {
    "external_predictors": 1,
    "fixed_parents": {"PAIR": ["PAYS"]},
    "forbidden_parents": {"CRASH": ["WILD"]},
}
# Each run's settings, the step after which it is saved, and its last step.
_RUNS = {
    "default": (sgdlm.preset(), 508, None),
    # With few places for parents and factors, they have to compete.
    "narrow": (sgdlm.preset(**_NARROW, **_OWN, factors=2), 215, 240),
    "M1": (sgdlm.preset("M1", **_NARROW), 135, 165),
    "MA1": (sgdlm.preset("MA1"), 70, 90),
    "W1": (sgdlm.preset("W1"), 215, 240),
    "sampling": (sgdlm.preset("M1", **_NARROW, recoupling="sampling", draws=400), 35, 45),
}


def record_library(story, keep):
    for name, (settings, saved, end) in _RUNS.items():
        run = {"settings": settings.model_dump(mode="json"), "saved": saved, "end": end}
        desk = library.new_desk(story, run)
        run["before"] = dict(library.play(desk, story["steps"][:saved]))
        run["outlook"] = library.outlook(desk.model)
        keep(f"{name}.desk", desk.to_bytes())
        keep(f"{name}.model", desk.model.to_bytes())
        keep(f"{name}.forecast", forecast := desk.model.forecast(10).to_bytes())
        run["forecast"] = library.answers(sgdlm.Forecast.from_bytes(forecast))
        run["after"] = dict(library.play(desk, story["steps"][saved:end]))
        keep(f"{name}.json", run)


def main(folder):
    def keep(name, content):
        if not isinstance(content, bytes):
            content = json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
        (folder / f"{name}.gz").write_bytes(gzip.compress(content, mtime=0))

    print(f"Recording {Path(sgdlm.__file__).parent}")
    folder.mkdir(exist_ok=True)
    story = {"symbols": market.SYMBOLS, "benchmark": market.INDEX, "calendar": market.CALENDAR}
    story["steps"] = market.story()
    keep("story.json", story)
    record_library(story, keep)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
