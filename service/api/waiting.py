"""Answering a write: at once, or when the worker has processed it."""

import asyncio
import datetime as dt
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from fastapi import Depends, Request, Response
from pydantic import Field
from sqlalchemy import Connection

from sgdlm.service.api.context import Service, Shared
from sgdlm.service.api.parameters import DryRun, ModelName, Wait
from sgdlm.service.documents import Document
from sgdlm.service.errors import MissingError, OutageError
from sgdlm.service.intake.commit import Committed, commit
from sgdlm.service.intake.effects import Changes
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import results, revisions
from sgdlm.service.store.activity import Action
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import shown

Status = Literal["processed", "pending", "failed", "previewed"]
Value = TypeVar("Value")

_MOST_WARNINGS = 100
# What the activity calls each route's writes.
_ACTIONS: dict[Action, str] = {
    "upload": "post_history",
    "close": "post_close",
    "correction": "correct_close correct_prices",
    "withdrawal": "withdraw_close withdraw_days",
    "ruling": "overrule_anomaly lift_ruling",
    "series": "change_symbols post_series",
    "holdings": "put_book post_book_file delete_book patch_matches",
    "limit": "put_limit delete_limit",
    "portfolio": "define_portfolio drop_portfolio put_holdings post_holdings put_views",
    "alert": "define_alert delete_alert",
    "intervention": "put_intervention delete_intervention post_interventions",
    "predictor": "post_predictor delete_predictor",
    "rebuild": "rebuild_model cancel_rebuild",
    "pruning": "prune_revision",
    "undo": "undo_entry",
}
_ACTION_OF = {route: action for action, routes in _ACTIONS.items() for route in routes.split()}


class Accepted(Document):
    """The write is stored, and will not be lost, unless it was a dry run."""

    date: dt.date | None = Field(examples=["2024-06-28"])
    """The close that was written, or that the change follows."""
    status: Status
    """`failed`: the model is stopped until a correction mends it, or a rebuild was given up. The
    warnings say why. `previewed`: it was a dry run."""
    revision: int = Field(examples=[1])
    warnings: list[str] = Field(examples=[[]])
    activity: int | None = Field(examples=[12])
    """The entry by which to undo it. Null if nothing has changed."""
    changes: Changes


def queued(answer: type[Accepted] = Accepted) -> dict[int | str, dict[str, Any]]:
    return {202: {"model": answer, "description": "Stored, but not processed yet."}}


class Writing(NamedTuple):
    """What a route needs to write to the model in its path, and to wait as the query says."""

    service: Service
    model: str
    wait: float
    dry_run: bool
    request: Request
    response: Response

    async def __call__(
        self, action: Callable[[Connection, ModelRow], Receipt], date: dt.date | None = None
    ) -> Accepted:
        done = await self.commit(action)
        return await settle(self, done, done.value, date)

    async def commit(
        self,
        action: Callable[[Connection, ModelRow], Value],
        summary: Callable[[Value], str] | None = None,
    ) -> Committed[Value]:
        """Make the write and list it, or in a dry run do both and roll them back."""
        scope = self.request.scope
        name, key = _ACTION_OF[scope["route"].name], scope["key"]
        write = partial(commit, write=action, action=name, key=key, summary=summary)
        done: Committed[Value] = await self.service.write(self.model, write, dry_run=self.dry_run)
        return done._replace(entry=None) if self.dry_run else done


async def _writing(
    service: Shared,
    model: ModelName,
    request: Request,
    response: Response,
    wait: Wait = 0,
    dry_run: DryRun = False,
) -> Writing:
    return Writing(service, model, wait, dry_run, request, response)


Writer = Annotated[Writing, Depends(_writing)]


async def settle(
    write: Writing, done: Committed[Any], receipt: Receipt, date: dt.date | None = None
) -> Accepted:
    """The write is committed by now, so no outage of the database may turn it into an error."""
    service = write.service
    model = await _wait(service, receipt, 0 if write.dry_run else write.wait)
    warnings = [*receipt.foreign, *receipt.warnings]
    status: Status = "pending"
    if write.dry_run:
        status = "previewed"
    elif receipt.rebuild:
        with suppress(OutageError):
            status = await _outcome_of_rebuild(service, model, receipt, warnings)
    elif receipt.is_processed(model):
        status = "processed"
        with suppress(OutageError):
            warnings += await _warnings(service, model, receipt)
    elif model.failure:
        status = "failed"
        warnings.append(model.failure)
    if len(warnings) > _MOST_WARNINGS:
        half = _MOST_WARNINGS // 2
        warnings[half:-half] = [f"{len(warnings) - _MOST_WARNINGS} more are with their days."]
    write.response.status_code = 200 if status in ("processed", "previewed") else 202
    return Accepted(
        date=date or shown(receipt.target.date),
        status=status,
        revision=receipt.revision(model),
        warnings=warnings,
        activity=done.entry,
        changes=done.changes,
    )


async def _wait(service: Service, receipt: Receipt, seconds: float) -> ModelRow:
    model = receipt.model
    if seconds and not receipt.is_processed(model):
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not service.pulse.stopped:
                    beat = service.pulse.next
                    with suppress(OutageError):
                        model = await service.heads.get(model.name)
                    if model.id != receipt.model.id:
                        raise MissingError(f"The model {model.name!r} was deleted meanwhile.")
                    if receipt.is_processed(model) or model.failure:
                        break
                    await beat.wait()
    return model


async def _outcome_of_rebuild(
    service: Service, model: ModelRow, receipt: Receipt, warnings: list[str]
) -> Status:
    row = await service.read(lambda each: revisions.one(each, model, receipt.model.last_revision))
    if row and row.error:
        warnings.append(f"The rebuild was given up, and the model goes on as it was. {row.error}")
        return "failed"
    if receipt.is_processed(model):
        return "processed"
    warnings += [model.failure] if model.failure else []
    return "failed" if model.failure else "pending"


async def _warnings(service: Service, model: ModelRow, receipt: Receipt) -> list[str]:
    first, last = receipt.days or (receipt.target.date,) * 2
    if not (receipt.days or receipt.target.change):
        return []
    rows = await service.read(
        lambda connection: results.between(
            connection, model, model.revision, first, last, "warnings"
        )
    )
    return list(dict.fromkeys(warning for row in rows for warning in row.warnings))
