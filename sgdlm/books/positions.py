"""What a user says that a book holds."""

import datetime as dt
from collections.abc import Container, Mapping
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from sgdlm.books.results import Held
from sgdlm.errors import InputError
from sgdlm.market.contracts import BondTerms, ForwardTerms, OptionTerms
from sgdlm.market.fields import LARGEST_AMOUNT, Amount, Currency, Name
from sgdlm.validation import explained
from sgdlm.wording import listed

MOST_POSITIONS = 20_000
MOST_CURRENCIES = 100
MOST_BOOKS_HELD = 100

Record = TypeVar("Record", bound=BaseModel)


class Position(BaseModel):
    """One holding. A short one is negative. Where a position is wanted, a number means shares.

    Its size comes from the first that is given of `quantity`, `value` and `weight`.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )

    quantity: Amount | None = Field(default=None, examples=[100])
    """Shares or contracts, or the face amount of a `bond`."""
    value: Amount | None = Field(default=None, examples=[None])
    """Money, in `currency`. Beside a quantity it is checked against the model's price."""
    weight: float | None = Field(default=None, ge=-100, le=100, examples=[None])
    """A fraction of the book's value."""
    multiplier: float = Field(default=1, ge=1e-9, le=1e9)
    """The units of the series in one contract."""
    future: bool = False
    """Whether nothing was paid for it, so that only its later profit adds to the book's value."""
    duration: float | None = Field(default=None, ge=-1000, le=1000, examples=[None])
    """For a bond: the percent of its value that it loses if its rate rises by one point."""
    dv01: Amount | None = Field(default=None, examples=[None])
    """For a bond or a swap: the money that it loses if its rate rises by one basis point."""
    series: Name | None = Field(default=None, examples=[None])
    """The model's series that prices it, if that is not its own name."""
    aliases: tuple[Name, ...] = Field(default=(), max_length=16, examples=[[]])
    """Other names by which to find its series, such as an ISIN."""
    currency: Currency | None = Field(default=None, examples=[None])
    """Of `value` and `dv01`: by default the book's. With a quantity, also that of its price, if
    the series states none."""
    listed_in: Currency | None = Field(default=None, examples=[None])
    """The currency of its price, where `currency` is only that of its stated value."""
    tags: dict[Name, Name] = Field(default={}, max_length=32, examples=[{}])
    """Labels that overrule those of its series."""
    unmodelled: Name | None = Field(default=None, examples=[None])
    """Why it is to be listed apart, unless the model has a series of its own: `an option`."""
    price: Amount | None = Field(default=None, examples=[None])
    """The market's at the holdings' date, in `currency` or `listed_in`. A share's is only checked.
    An option's premium sets its volatility, and a bond's clean price per 100 its spread."""
    notional: Amount | None = Field(default=None, examples=[None])
    """For a future: what its contracts stand for, in `currency`. It tells a missing multiplier."""
    option: OptionTerms | None = Field(default=None, examples=[None])
    """Makes it an option on its series. With `future`, that series is a future's price."""
    bond: BondTerms | None = Field(default=None, examples=[None])
    """Makes it a bill or a bond on a curve. Its `quantity` is the face amount."""
    forward: ForwardTerms | None = Field(default=None, examples=[None])
    """Makes it a currency forward, which needs no other size."""
    book: Name | None = Field(default=None, examples=[None])
    """Makes it another book of the model, with all that it holds, `quantity` times or else once."""

    @model_validator(mode="after")
    def _sized(self) -> Self:
        if self.book:
            given = self.model_dump(exclude_defaults=True, exclude={"book", "quantity", "tags"})
            if given:
                raise ValueError(f"A book has only a quantity and tags. Leave out {listed(given)}")
            return self
        kinds = [each for each in ("option", "bond", "forward") if getattr(self, each)]
        # A file's row may have both a bond's terms and its duration, until one is chosen.
        if self.dv01 is not None or (self.duration is not None and not self.unmodelled):
            kinds.append("duration" if self.dv01 is None else "dv01")
        if len(kinds) > 1:
            raise ValueError(f"Give only one of {listed(kinds)}")
        if self.future and (self.bond or self.forward):
            raise ValueError(f"A {kinds[0]} is no future. Leave `future` out")
        if self.forward and (self.price is not None or self.series):
            raise ValueError("A forward has no price or series. Its amounts tell its rate")
        if self.is_contract and (self.price or 0) < 0:
            raise ValueError("Its price is not negative. A short position has a negative quantity")
        if self.duration is not None and self.dv01 is not None:
            raise ValueError("Give a duration or a dv01, not both")
        if self.duration is not None and self.value is None and self.weight is None:
            raise ValueError("A duration needs the bond's value or weight")
        if (self.quantity, self.value, self.weight, self.dv01, self.forward) == (None,) * 5:
            raise ValueError("Give a quantity, a value, a weight or a dv01")
        return self

    @property
    def times(self) -> float:
        """How often its `book` is held."""
        return 1.0 if self.quantity is None else self.quantity

    @property
    def priced_in(self) -> str | None:
        """The currency of its price, as far as it tells."""
        return self.listed_in or (self.currency if self.quantity is not None else None)

    @property
    def worth(self) -> float | None:
        """In `currency`: its value, or else what its price makes it."""
        if self.value is None and self.quantity is not None and self.price is not None:
            return self.quantity * (0.01 if self.bond else self.multiplier) * self.price
        return self.value

    @property
    def has_figures(self) -> bool:
        """Whether it says more than its size, so that it can be checked."""
        sizes = self.quantity, self.value or self.notional, self.weight
        return bool(self.price) or sum(map(bool, sizes)) > 1

    @property
    def is_bond(self) -> bool:
        """Whether it is given as a sensitivity to a rate."""
        return self.duration is not None or self.dv01 is not None

    @property
    def is_contract(self) -> bool:
        """Whether it is valued from its terms."""
        return bool(self.option or self.bond or self.forward)

    @property
    def is_future(self) -> bool:
        """An option on one is paid for."""
        return self.future and not self.option


def _as_position(given: Any) -> Any:
    return given if isinstance(given, Position | Mapping) else {"quantity": given}


def book_in(given: Any) -> Any:
    """The `book` of a position, which may not have been checked yet."""
    return given.get("book") if isinstance(given, Mapping) else getattr(given, "book", None)


Sized = Annotated[Position, BeforeValidator(_as_position, json_schema_input_type=float | Position)]
CashAmounts = Amount | Annotated[dict[Currency, Amount], Field(max_length=MOST_CURRENCIES)]
Moves = Annotated[dict[Name, Amount | Name], Field(max_length=MOST_POSITIONS)]
WindowLength = Annotated[int, Field(ge=1, le=1000)]
WindowCount = Annotated[int, Field(ge=1, le=50)]
Choices = Annotated[dict[Name, Name | None], Field(max_length=MOST_POSITIONS)]
Forgotten = Annotated[list[Name], Field(max_length=MOST_POSITIONS)]


class Pricing(BaseModel):
    """What a statement's figures showed of a position, beyond its series."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    currency: Currency | None = None
    """That of the series' closes, unless a user has since given the series one."""
    multiplier: float | None = None
    """From a future's notional."""
    shares: float = 1
    """Those at the model's adjusted closes that one stated share makes."""


AS_STATED = Pricing()


class Holdings(BaseModel):
    """All that a book holds from one close on."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    positions: dict[Name, Sized] = Field(max_length=MOST_POSITIONS)
    books: dict[Name, Position] = Field(default={}, max_length=MOST_BOOKS_HELD)
    """The positions that are other books. They are given among the rest, and need no match."""
    cash: CashAmounts | None = None
    value: Annotated[float, Field(gt=0, le=LARGEST_AMOUNT)] | None = None
    currency: Currency | None = None
    own_cash: Amount = 0
    """More cash, which a file gives in no currency. The next is a fraction of the book."""
    cash_weight: float = 0
    account_currency: Currency | None = None
    """The file's, which is the book's if neither it nor the model has one."""
    stated_in: Currency | None = None
    """The model's currency when they were given, which a rebuild may since have changed."""
    counted: dt.date | None = None
    """The day whose shares the quantities are, if that is not the close from which they count."""
    benchmark: Name | None = None
    benchmark_is_book: bool = False
    benchmark_series: int | None = None
    matches: dict[str, int] = {}
    """The series that names meant when they were given, which outlives renaming."""
    pricings: dict[str, Pricing] = {}
    """Of the `matches` that are not priced just as stated."""
    fitted: dict[str, float] = {}
    """What contracts took from the prices of a later close than the one that they are held from."""
    choices: dict[str, int | None] = {}
    """The series that the user chose for names, or None to leave one out. It is remembered."""
    reconciled: bool = False
    """Whether figures may choose series and units. Older holdings keep their values."""
    checked: dt.date | None = None
    """The model's last close by `counted` when they were given, if they are held from earlier."""
    came_early: bool = False
    """Whether they were given before their close, whose prices then settle the `pricings`."""
    from_file: bool = False
    total: Amount | None = None
    """The file's own, in `account_currency`."""
    warnings: tuple[str, ...] = ()
    """What put the file's figures in doubt when it was read."""

    @model_validator(mode="before")
    @classmethod
    def _books_apart(cls, fields: Any) -> Any:
        given = fields.get("positions") if isinstance(fields, dict) else None
        if not isinstance(given, dict):
            return fields
        books = {k: v for k, v in given.items() if book_in(v) is not None}
        rest = {k: v for k, v in given.items() if k not in books} if books else given
        return fields | {"positions": rest, "books": books} if books else fields

    @property
    def matched(self) -> dict[str, tuple[int, Pricing]]:
        return {k: (v, self.pricings.get(k, AS_STATED)) for k, v in self.matches.items()}

    def chosen(self, series: Container[int]) -> dict[str, int | None]:
        """Those of `choices` that still hold. An undo may have taken a series away."""
        return {k: v for k, v in self.choices.items() if v is None or v in series}

    @property
    def held(self) -> Held:
        """As far as it is known without prices."""
        return Held(
            positions={name: each.quantity for name, each in self.positions.items()}
            | {name: each.times for name, each in self.books.items()},
            cash=self.cash or self.own_cash,
            currency=self.currency,
            unmodelled={},
        )


def checked(kind: type[Record], **fields: Any) -> Record:
    """A record, or an InputError that says which field is at fault."""
    try:
        return kind(**fields)
    except ValidationError as error:
        raise InputError(explained(error.errors(), fields)) from None
