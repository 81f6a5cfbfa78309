"""Making a write, and listing it with all that its undo will need."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from sqlalchemy import Connection

from sgdlm.service.intake.effects import Changes, Effects
from sgdlm.service.intake.journal import Difference
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import activity, edits
from sgdlm.service.store.keys import Key
from sgdlm.service.store.models import ModelRow

Value = TypeVar("Value")


class Committed(NamedTuple, Generic[Value]):
    value: Value
    """What the write returned."""
    entry: int | None
    """Its id in the activity. None if it changed nothing."""
    changes: Changes


def commit(
    connection: Connection,
    model: ModelRow,
    write: Callable[[Connection, ModelRow], Value],
    action: activity.Action,
    key: Key | None = None,
    summary: Callable[[Value], str] | None = None,
) -> Committed[Value]:
    """`summary` is for a write that changes none of the model's inputs."""
    difference = Difference(connection, model)
    with edits.keeping_originals(connection) as originals:
        value = write(connection, model)
    difference.find(originals)
    receipt = value if isinstance(value, Receipt) else Receipt(model, model.end)
    effects, made = Effects(difference), difference.edits(receipt.repeated)
    effects.changes.review |= bool(receipt.foreign)
    told = [summary(value)] if summary else effects.deeds
    if receipt.undoes:
        action, told = "undo", [f"Undid entry {receipt.undoes}.", *told]
    if not (made or any(told)):
        return Committed(value, None, effects.changes)
    text = " ".join(told) or "Changed nothing that can be seen."
    entry = activity.add(connection, model, action, text, key, receipt.undoes)
    edits.add(connection, model, entry, made)
    return Committed(value, entry, effects.changes)
