"""From a model's stored setup and changes to the library's `Desk`."""

from collections.abc import Mapping, Sequence
from typing import Any

from sgdlm.desk import Desk
from sgdlm.model import Settings
from sgdlm.portfolio import Definition, built_in
from sgdlm.service.store.changes import Change, Setup


def new_setup(
    symbols: Sequence[str], benchmark: str | None, settings: Settings, calendar: str | None
) -> Setup:
    """Spells out every default, so that later versions leave this model as it is."""
    portfolios = built_in(benchmark)
    return {
        "symbols": list(symbols),
        "benchmark": benchmark,
        "settings": settings.model_dump(mode="json"),
        "calendar": calendar,
        "portfolios": {name: each.model_dump(mode="json") for name, each in portfolios.items()},
    }


def blank_desk(setup: Setup, device: str = "cpu") -> Desk:
    """The state before the first entry of the log."""
    definitions = setup["portfolios"].items()
    return Desk(
        setup["symbols"],
        benchmark=setup["benchmark"],
        settings=Settings.model_validate(setup["settings"]),
        calendar=setup["calendar"],
        portfolios={name: Definition.model_validate(each) for name, each in definitions},
        device=device,
    )


def apply(desk: Desk, change: Change) -> None:
    body = change.body
    match change.kind:
        case "symbols":
            _change_symbols(desk, body)
        case "define":
            desk.define(body["name"], Definition.model_validate(body["definition"]))
        case "drop":
            desk.drop(body["name"])
        case "holdings":
            desk.set_holdings(body["name"], body["weights"])


def _change_symbols(desk: Desk, body: Mapping[str, Any]) -> None:
    # In this order a symbol that is set free can be used again in the same change.
    if body["remove"]:
        desk.remove(body["remove"])
    if body["rename"]:
        desk.rename(body["rename"])
    if body["add"]:
        desk.add(body["add"])
