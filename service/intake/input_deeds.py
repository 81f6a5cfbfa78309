"""What a write did to interventions and predictors, in words."""

from collections.abc import Iterator

from sgdlm.service.intake.journal import Difference
from sgdlm.service.store.changes import Change
from sgdlm.service.store.interventions import put_by
from sgdlm.service.store.predictors import named_in
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.wording import counted, listed


def deeds_on_inputs(found: Difference) -> Iterator[str]:
    old, new = named_in(found.old.setup), named_in(found.new.setup)
    yield from (f"Deleted the predictor {name}." for name in old if name not in new)
    yield from (f"Added the predictor {name}." for name in new if name not in old)
    for is_made, logged in (True, found.made), (False, found.voided):
        for change in logged:
            if change.kind == "interventions":
                yield from _of_interventions(change, found.new, is_made)
            elif change.kind == "predictor" and change.body["name"] in new:
                yield _of_rows(change, is_made)


def _of_interventions(change: Change, universes: UniverseHistory, is_made: bool) -> Iterator[str]:
    for name in change.body["drop"]:
        yield f"{'Deleted' if is_made else 'Took back the deletion of'} the intervention {name}."
    verb, put = "Set" if is_made else "Took back", put_by(change)
    if len(put) > 1:
        days = [each.date for each in put.values()]
        yield f"{verb} {counted(len(put), 'intervention')}, from {min(days)} to {max(days)}."
    elif put:
        ((name, each),) = put.items()
        whom = listed(map(universes.symbol, each.series)) if each.series else "every series"
        parts = [f"volatility times {each.volatility:g}"] * (each.volatility != 1)
        parts += [f"mean shifted by {each.mean:+g}"] * bool(each.mean)
        parts += [f"{100 * each.forget:g}% forgotten"] * bool(each.forget)
        what = ", ".join(parts) or "no change"
        yield f"{verb} the intervention {name}, for {whom} on {each.date}: {what}."


def _of_rows(change: Change, is_made: bool) -> str:
    body = change.body
    first, last = body["since"], body["until"]
    when = f"for {first}" if first == last else f"from {first} to {last}"
    kinds = {"added": "new row", "changed": "changed row"}
    rows = " and ".join(counted(body[key], noun) for key, noun in kinds.items() if body[key])
    return f"{'Stored' if is_made else 'Took back'} {rows} of the predictor {body['name']}, {when}."
