"""Replaying a model's whole log under other settings."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.market import ConflictError
from sgdlm.model import Settings, preset
from sgdlm.service import desks
from sgdlm.service.access.limits import check_size
from sgdlm.service.intake.interventions import check_fit
from sgdlm.service.intake.outline import Outline
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import closes, edits, revisions
from sgdlm.service.store.interventions import InterventionLog
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.wording import listed

_NAMING_SYMBOLS = "fixed_parents", "forbidden_parents"
_OF_PREDICTORS = {"external_predictors", "predictor_names"}


def start(
    connection: Connection,
    model: ModelRow,
    name: str,
    overrides: Mapping[str, Any],
    currency: str | None,
    adjusted: bool | None,
) -> Receipt:
    """Start a revision with the setup that a new model of that preset would have."""
    universes = UniverseHistory(connection, model)
    old, first = universes.setup, universes.first
    own = Settings.model_validate(old["settings"])
    width = own.external_predictors
    # A model's status shows these with its named predictors, which are no part of what is stored.
    shown = desks.settings_of(old).model_dump(mode="json", include=_OF_PREDICTORS)
    overrides = {k: v for k, v in overrides.items() if k not in shown or v != shown[k]}
    settings = preset(name, **own.model_dump(include=_OF_PREDICTORS) | overrides)
    if settings.external_predictors != width:
        raise InputError(
            f"The stored closes have {width} external predictors, and a rebuild cannot change "
            "that. Leave out the setting external_predictors, or create a new model."
        )
    check_size(max(len(first.symbols), len(universes.current.symbols)), settings)
    names = universes.current.translation(first)
    settings = _as_at_first(settings, names)
    setup = desks.versioned_setup(old | {"currency": currency or old.get("currency")}, settings)
    setup["described"] = model.last_change
    if adjusted is not None:
        setup["adjusted_until"] = model.last_date.isoformat() if adjusted else ""
    model = revisions.start(
        connection, model, closes.first_date(connection, model), "rebuilt", setup
    )
    # The library refuses here, rather than in the worker, what does not fit the logged changes.
    outline = Outline(connection, model)
    outline.checked()
    for fault in UniverseHistory(connection, model).faults():
        raise InputError(fault.message)
    check_fit(InterventionLog.read(connection, model, universes).at(), settings)
    outline.save(model)
    return Receipt(model, model.end, rebuild=True)


def cancel(connection: Connection, model: ModelRow) -> Receipt:
    resumed = revisions.abandon_rebuild(connection, model, "It was cancelled.")
    if resumed is None:
        raise ConflictError(f"The model {model.name!r} is not being rebuilt.")
    started = edits.touching(connection, model, "setup", ["settings"])
    return Receipt(resumed, resumed.end, undoes=started[-1][0] if started else None)


def _as_at_first(settings: Settings, names: Mapping[str, str]) -> Settings:
    """Users know today's symbols, and the replay starts with the first day's."""
    parents = {field: getattr(settings, field) for field in _NAMING_SYMBOLS}
    named = {each for lists in parents.values() for k, v in lists.items() for each in (k, *v)}
    if unknown := named.union(settings.series_discounts) - names.keys():
        raise InputError(
            f"The settings name {listed(unknown)}. They can name only series that the model has "
            "had from its first close, by their present symbols."
        )
    update: dict[str, Any] = {
        field: {names[child]: tuple(names[each] for each in lists[child]) for child in lists}
        for field, lists in parents.items()
    }
    update["series_discounts"] = {names[k]: v for k, v in settings.series_discounts.items()}
    return settings.model_copy(update=update)
