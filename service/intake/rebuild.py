"""Replaying a model's whole log under other settings."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

from sgdlm.errors import InputError
from sgdlm.market import ConflictError
from sgdlm.model import preset
from sgdlm.service import desks
from sgdlm.service.access.limits import check_size
from sgdlm.service.intake.outline import Outline
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import closes, edits, revisions
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.wording import listed

_NAMING_SYMBOLS = "fixed_parents", "forbidden_parents"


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
    width = old["settings"]["external_predictors"]
    settings = preset(name, **{"external_predictors": width, **overrides})
    if settings.external_predictors != width:
        raise InputError(
            f"The stored closes have {width} external predictors, and a rebuild cannot change "
            "that. Leave out the setting external_predictors, or create a new model."
        )
    check_size(max(len(first.symbols), len(universes.current.symbols)), settings)
    names = universes.current.translation(first)
    settings = settings.model_copy(
        update={field: _as_at_first(getattr(settings, field), names) for field in _NAMING_SYMBOLS}
    )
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
    outline.save(model)
    return Receipt(model, model.end, rebuild=True)


def cancel(connection: Connection, model: ModelRow) -> Receipt:
    resumed = revisions.abandon_rebuild(connection, model, "It was cancelled.")
    if resumed is None:
        raise ConflictError(f"The model {model.name!r} is not being rebuilt.")
    started = edits.touching(connection, model, "setup", ["settings"])
    return Receipt(resumed, resumed.end, undoes=started[-1][0] if started else None)


def _as_at_first(
    lists: Mapping[str, tuple[str, ...]], names: Mapping[str, str]
) -> dict[str, tuple[str, ...]]:
    """Users know today's symbols, and the replay starts with the first day's."""
    if unknown := {*lists}.union(*lists.values()) - names.keys():
        raise InputError(
            f"The settings name {listed(unknown)}. They can name only series that the model has "
            "had from its first close, by their present symbols."
        )
    return {names[child]: tuple(names[each] for each in lists[child]) for child in lists}
