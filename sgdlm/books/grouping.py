"""The group that each line of a book belongs to: by one of its tags, or by its currency."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sgdlm.books.history import Past
from sgdlm.books.valuation import Valuation
from sgdlm.errors import InputError
from sgdlm.market.currencies import major
from sgdlm.wording import listed

_UNTAGGED, _CASH = "Untagged", "Cash"


class Traits(NamedTuple):
    tags: tuple[tuple[str, str], ...]
    currency: str
    is_cash: bool


def purse_of(currency: str | None) -> str:
    """The row of a table of currencies."""
    return major(currency or "Base")[0]


def traits_of(valuation: Valuation) -> list[Traits]:
    """Of each line."""
    account, facts = valuation.account, valuation.account.past.facts
    purses = {code: purse_of(code or account.currency) for code in account.currencies}
    return [
        Traits(
            tuple({**facts(line.series).tags, **line.tags}.items()),
            purses[line.asset.currency],
            line.asset.is_cash,
        )
        for line in account.lines
    ]


class Grouping:
    """`by` is what a user asked for, and by default `sector` or else the first tag."""

    def __init__(self, past: Past, held: Iterable[Traits], by: str | None) -> None:
        self.tags = sorted({tag for each in held for tag, _ in each.tags})
        if by is None or not any(by in each.tags for each in past.universe.series.values()):
            by = _chosen(by, self.tags)
        self.by, self.is_by_currency = by, by == "currency" and by not in self.tags

    def label(self, traits: Traits) -> str:
        if self.is_by_currency:
            return traits.currency
        return dict(traits.tags).get(self.by or "", _CASH if traits.is_cash else _UNTAGGED)


def _chosen(by: str | None, known: Sequence[str]) -> str | None:
    if by is None:
        return "sector" if "sector" in known else next(iter(known), None)
    if by in known:
        return by
    if alike := [tag for tag in known if tag.casefold() == by.casefold()]:
        return alike[0]
    if by != "currency":
        raise InputError(
            f"No position has the tag {listed([by])}. Choose {listed([*known, 'currency'], 'or')}, "
            "or give the model's series their tags."
        )
    return by
