"""`sgdlm forecast`, `risk`, `weights` and their like: read what a model has published."""

import datetime as dt
import sys
from csv import writer
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli import network, views
from sgdlm.cli.commands import command
from sgdlm.cli.output import JsonFlag, print_json, print_note
from sgdlm.cli.questions import add_question, asking
from sgdlm.cli.remote import FirstDay, LastDay, PastDate, warn_if_behind
from sgdlm.operations import forecasts
from sgdlm.wording import inert

if TYPE_CHECKING:
    from sgdlm.client import RemoteModel, StressStream

app = typer.Typer()
app.add_typer(network.app)

_RECENT_DAYS = 15

add_question(
    app,
    "forecast",
    forecasts.ForecastQuestion,
    views.print_forecast,
    "sgdlm forecast stocks AAPL MSFT --horizon 5",
    argument="symbols",
)
add_question(
    app, "risk", forecasts.RiskQuestion, views.print_risk, "sgdlm risk stocks KO=0.6 MSFT=0.4"
)
add_question(
    app,
    "scenario",
    forecasts.ScenarioQuestion,
    views.print_scenario,
    "sgdlm scenario stocks SPY=-5% --weights KO=0.6 --weights MSFT=0.4",
)


@command(
    app,
    "sgdlm covariance stocks AAPL MSFT KO > covariance.csv",
    "sgdlm covariance stocks --parts covariance.npz",
)
@asking(forecasts.CovarianceQuestion, "symbols")
def covariance(
    remote: "RemoteModel",
    asked: dict[str, Any],
    parts: Annotated[
        Path | None,
        typer.Option(metavar="FILE.npz", help="Save it as a sparse and a low-rank part instead."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Print the forecast covariance of up to 5,000 series as CSV, or save that of any number.

    With --parts, the covariance is scipy.sparse.load_npz(FILE) + left @ right.T, and
    numpy.load(FILE) gives left, right and symbols.
    """
    read = remote.covariance_parts if parts else remote.covariance
    answer: Any = read(**asked)
    warn_if_behind(remote)
    if parts:
        facts = {name: answer[name] for name in ("as_of", "revision", "horizon", "symbols")}
        _save_parts(parts, answer)
        if as_json:
            print_json(facts)
        else:
            print(f"Saved {len(facts['symbols']):,} series as of {facts['as_of']} in {parts}.")
    elif as_json:
        print_json(answer.attrs | {"symbols": answer.index, "matrix": answer.to_numpy()})
    else:
        print_note(f"As of {answer.attrs['as_of']}, in revision {answer.attrs['revision']}.")
        answer.rename(index=inert, columns=inert).to_csv(sys.stdout, lineterminator="\n")


@command(
    app,
    "sgdlm paths stocks AAPL MSFT --horizon 21",
    "sgdlm paths stocks --horizon 10 --draws 5000 --seed 7 --csv > paths.csv",
)
@asking(forecasts.PathsQuestion, "symbols")
def paths(
    remote: "RemoteModel",
    asked: dict[str, Any],
    as_json: JsonFlag = False,
    csv: Annotated[
        bool, typer.Option("--csv", help="Print CSV, with a row for each draw and day.")
    ] = False,
) -> None:
    """Simulate daily log returns, and show a summary. --csv and --json print every path."""
    answer = remote.paths(**asked)
    status = warn_if_behind(remote)
    if as_json:
        print_json(answer)
    elif csv:
        print_note("As of {as_of}, in revision {revision}, with the seed {seed}.".format(**answer))
        _write_paths(answer)
    else:
        views.print_paths(answer, status["periods_per_year"])


@command(app, "sgdlm weights stocks min-variance")
def weights(
    remote: "RemoteModel",
    portfolio: Annotated[
        str, typer.Argument(metavar="PORTFOLIO", help="Such as equal or neutral.")
    ] = "min-variance",
    date: PastDate = None,
    as_json: JsonFlag = False,
) -> None:
    """Show a portfolio's weights, and the trades that lead to them."""
    table = remote.weights(portfolio, date=date)
    status = warn_if_behind(remote)
    if as_json:
        print_json(table.attrs | {f"{name}s": table[name].to_dict() for name in table})
    else:
        views.print_weights(portfolio, table, status["periods_per_year"])


@command(app, "sgdlm stress stocks --follow")
def stress(
    remote: "RemoteModel",
    start: FirstDay = None,
    end: LastDay = None,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Then print each new day, until Ctrl-C.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show the stress index: 0 is normal, and positive is stressed.

    Without --start, the table has the last 15 days and JSON has them all. With --follow, JSON is
    one event on each line, and has no past days without --start.
    """
    if follow and end:
        raise typer.BadParameter("--follow has no end.", param_hint="--end")
    # Subscribe first, so that no day falls between the history and the stream.
    stream = remote.follow_stress() if follow else None
    waiting = follow and not remote.status()["as_of"]
    history = None if waiting else remote.stress(start, end)
    points = [] if history is None else views.stress_points(history)
    revision = 0 if history is None else history.attrs["revision"]
    warn_if_behind(remote)
    if not as_json:
        views.print_stress(points if start else points[-_RECENT_DAYS:])
    elif not follow:
        print_json({"revision": revision, "points": points})
    else:
        points = points if start else []
        for point in points:
            print_json({"event": "stress", "revision": revision} | point)
    if stream:
        _follow(stream, {(revision, point["date"]) for point in points}, as_json)


def _save_parts(path: Path, parts: dict[str, Any]) -> None:
    """SciPy's own layout for a sparse array, with the other arrays beside it."""
    import numpy as np

    near = parts["sparse"]
    arrays: dict[str, Any] = {
        name: getattr(near, name) for name in ("format", "shape", "data", "indices", "indptr")
    }
    arrays |= {name: each for name, each in parts.items() if name != "sparse"}
    arrays |= {"as_of": str(parts["as_of"]), "_is_array": True}
    with path.open("wb") as file:
        np.savez(file, **arrays)


def _write_paths(answer: dict[str, Any]) -> None:
    rows = writer(sys.stdout, lineterminator="\n")
    rows.writerow(["draw", "day", *map(inert, answer["symbols"])])
    for draw, path in enumerate(answer["paths"], 1):
        rows.writerows([draw, day, *returns] for day, returns in enumerate(path.tolist(), 1))


def _follow(stream: "StressStream", shown: set[tuple[int, dt.date]], as_json: bool) -> None:
    print_note("Waiting for the next close. Ctrl-C stops.")
    with stream:
        for event in stream:
            if (event["revision"], event["date"]) in shown:
                continue
            if as_json:
                print_json(event)
            elif event["event"] == "stress":
                views.print_stress_line(event)
            else:
                print(f"Revision {event['revision']} restates the days from {event['date']}:")
