"""Setting and ending the limits of a book."""

from functools import partial

from fastapi import APIRouter

from sgdlm.books.limit_terms import Limit
from sgdlm.books.positions import checked
from sgdlm.operations.books import LimitDeletion, NewLimit
from sgdlm.service.api.routing import serves
from sgdlm.service.api.waiting import Accepted, Writing
from sgdlm.service.intake import limits

router = APIRouter(tags=["books"])


@serves(router)
async def put_limit(write: Writing, asked: NewLimit) -> Accepted:
    terms = checked(Limit, **asked.model_dump(include=set(Limit.model_fields)))
    return await _amend(write, asked, terms)


@serves(router)
async def delete_limit(write: Writing, asked: LimitDeletion) -> Accepted:
    return await _amend(write, asked, None)


async def _amend(write: Writing, asked: NewLimit | LimitDeletion, terms: Limit | None) -> Accepted:
    return await write(
        partial(limits.amend, book=asked.book, name=asked.limit, terms=terms, date=asked.date)
    )
