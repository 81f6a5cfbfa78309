"""From a model's stored setup and changes to the library's `Desk`."""

from collections.abc import Mapping
from typing import Any

from sgdlm.desk import Desk, DeskOutline
from sgdlm.errors import InputError
from sgdlm.market.pricing_facts import without_pricing
from sgdlm.model import Settings
from sgdlm.model.settings import with_predictors
from sgdlm.portfolio import Definition, Views
from sgdlm.service.store import predictors
from sgdlm.service.store.changes import Change, Kind, Setup

KINDS: tuple[Kind, ...] = "symbols", "define", "drop", "views", "tracked", "holdings"
"""Those of the changes that a desk takes."""


def versioned_setup(setup: Setup, settings: Settings) -> Setup:
    """The keys of a setup that follow from its settings.

    They spell out every default, so that later versions leave the model as it is.
    """
    keys = {"settings": settings.model_dump(mode="json"), "currency": setup.get("currency")}
    desk = blank_desk(setup | keys | {"parameters": None, "portfolios": None}, kind=DeskOutline)
    portfolios = {name: each.model_dump(mode="json") for name, each in desk.definitions.items()}
    return keys | {"parameters": desk.parameters, "portfolios": portfolios}


def settings_of(setup: Setup) -> Settings:
    """The stored settings, with the named predictors after those that come in the closes."""
    settings = Settings.model_validate(setup["settings"])
    if not (named := predictors.named_in(setup)):
        return settings
    return with_predictors(settings, [*settings.predictor_labels, *named])


def blank_desk(setup: Setup, device: str = "cpu", kind: type[Desk] = Desk) -> Desk:
    """The state before the first entry of the log.

    A setup of the first format has no parameters, and its settings are those of version 1.
    """
    definitions = setup.get("portfolios")
    return kind(
        setup["symbols"],
        benchmark=setup["benchmark"],
        settings=settings_of(setup),
        calendar=setup["calendar"],
        portfolios=definitions
        and {k: Definition.model_validate(v) for k, v in definitions.items()},
        device=device,
        series=_modelled(setup.get("series") or {}),
        currency=setup.get("currency"),
        parameters=setup.get("parameters"),
    )


def apply(desk: Desk, change: Change) -> None:
    body = change.body
    match change.kind:
        case "symbols":
            _change_symbols(desk, body)
        case "define":
            for book, weights in body.get("books", {}).items():
                desk.set_book(book, weights)
            desk.define(body["name"], Definition.model_validate(body["definition"]))
        case "drop":
            desk.drop(body["name"])
        case "views":
            desk.set_views(body["name"], Views.model_validate(body["views"]))
        case "tracked":
            desk.set_book(body["name"], body["weights"])
        case "holdings":
            desk.set_holdings(body["name"], body["weights"])


def replay(desk: Desk, change: Change) -> tuple[str, ...]:
    """Apply a logged change, or warn that a later revision has made it impossible."""
    try:
        apply(desk, change)
    except InputError as error:
        if change.kind == "symbols":
            raise
        # No correction could mend this, and a portfolio must never stop the forecasts.
        return (f"The change to {change.body['name']} was not made. {error}",)
    return ()


def _modelled(series: Mapping[str, Any]) -> dict[str, Any]:
    """Only books read the pricing facts. They are checked as they are written, and never in a
    replay, which may carry one back to before the series that it names."""
    return {symbol: without_pricing(facts) for symbol, facts in series.items()}


def _change_symbols(desk: Desk, body: Mapping[str, Any]) -> None:
    # In this order a symbol that is set free can be used again in the same change.
    if body["remove"]:
        desk.remove(body["remove"])
    if body["rename"]:
        desk.rename(body["rename"])
    series = _modelled(body.get("series", {}))
    if body["add"]:
        desk.add(body["add"], {each: series.pop(each) for each in body["add"] if each in series})
    if series:
        desk.describe(series)
