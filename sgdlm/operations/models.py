"""Changes to a model's closes, series and settings."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, SerializerFunctionWrapHandler, model_serializer

from sgdlm.market.fields import Currency
from sgdlm.market.universe import Series
from sgdlm.operations.operation import Body, IsoDate, Number, Question, Write
from sgdlm.units import MOST_SERIES

FACTS = {"KO": {"currency": "USD", "tags": {"sector": "Consumer Staples"}}}


def _printable(symbol: str) -> str:
    if not symbol.isprintable() or symbol != symbol.strip():
        raise ValueError("A symbol has printable characters only, and no space at either end")
    return symbol


Symbol = Annotated[str, Field(min_length=1, max_length=128), AfterValidator(_printable)]


class SeriesFacts(Series):
    """What is known of one series apart from its closes. Every field is optional."""

    @model_serializer(mode="wrap")
    def _as_given(self, serialize: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """A field that was left out must stay so, or it would overwrite what is stored."""
        return {k: v for k, v in serialize(self).items() if k in self.model_fields_set}


class OfDay(Body):
    date: IsoDate = Field(examples=["2024-06-28"])
    """The trading day."""


class ClosingPrices(Write, OfDay):
    closes: dict[str, Number | None] = Field(examples=[{"SPX": 5460.48, "KO": 63.65}])
    """By symbol. Null, or a symbol left out, is missing. Only a rate may be zero or negative."""
    splits: dict[str, Annotated[Number, Field(gt=0)]] | None = Field(None, examples=[{}])
    """New shares per old share: 2 for two-for-one. 1 vouches that a large jump is real."""
    dividends: dict[str, Annotated[Number, Field(ge=0)]] | None = Field(None, examples=[{}])
    """Cash per share that goes ex on this day, in the price's currency, if it is not adjusted."""
    predictors: dict[str, list[Number]] | None = Field(None, examples=[None])
    """Each series' external predictors for the next day, if the model's settings have any."""


class NewClose(ClosingPrices):
    """Add the next day. It is safe to repeat; other prices for a stored day are a conflict."""

    route = "POST closes"


class CloseCorrection(ClosingPrices):
    """Replace all of a day's prices, or insert a day, and replay from there as a new revision.

    The day's splits, dividends and predictors stay unless new ones are given.
    """

    route = "PUT closes/{date}"


class PriceCorrection(ClosingPrices):
    """Change some of a stored day's prices, and replay from there as a new revision.

    All that is left out stays as it is. Null makes a price missing.
    """

    route = "PATCH closes/{date}"
    closes: dict[str, Number | None] = Field(examples=[{"KO": 63.65}])
    """The prices to change, by symbol."""


class DaysWithdrawal(Write):
    """Take out the days of a period, and replay from there as a new revision.

    Their splits and dividends move to the next close.
    """

    route, repeatable, patience = "DELETE closes", False, 600
    start: IsoDate = Field(examples=["2024-06-24"])
    """The first day to withdraw."""
    end: IsoDate | None = Field(None, examples=["2024-06-28"])
    """The last. By default the last close."""


class CloseWithdrawal(Write, OfDay):
    """Take a day out, and replay from there as a new revision.

    Its splits and dividends move to the next close.
    """

    route, repeatable = "DELETE closes/{date}", False


class CloseQuestion(Question, OfDay):
    """A close as it is stored, under the symbols of its day."""

    route = "GET closes/{date}"


class SymbolChange(Write):
    """Remove, then rename, then add series after the last close, or state facts about them."""

    route, repeatable = "PATCH symbols", False
    add: list[Symbol] = Field([], max_length=MOST_SERIES, examples=[["ARM"]])
    """The symbols of new series, which start with no history."""
    remove: list[Symbol] = Field([], examples=[["TWTR"]])
    """The symbols to stop forecasting."""
    rename: dict[Symbol, Symbol] = Field({}, examples=[{"FB": "META"}])
    """The new symbol for each old one."""
    series: dict[Symbol, SeriesFacts] = Field({}, examples=[FACTS])
    """The facts that are given change, and the others stay. Another `kind` or `calendar` for a
    series that has closes restates its past, as a new revision."""


class NewSettings(Write):
    """Replay all stored closes and changes under other settings, as a new revision.

    Reads give the present revision until the replay has caught up with it, and closes that come
    meanwhile wait their turn. If the rebuild fails, the model goes on as it was.
    """

    route, repeatable, patience = "POST rebuild", False, 3600
    preset: str | None = Field(None, examples=["default"])
    """`default`, or one of the paper's models. The latest `default` if left out."""
    settings: dict[str, Any] | None = Field(None, examples=[{}])
    """Changes to the preset. The model's present settings are not carried over."""
    currency: Currency | None = Field(None, examples=[None])
    """Another base currency. It stays if left out."""
    adjusted: bool | None = Field(None, examples=[None])
    """True if the closes stored so far hide no split. False goes by what each upload said."""


class RebuildCancellation(Write):
    """Give up the rebuild that is under way. The model goes on as it was."""

    route, repeatable = "DELETE rebuild", False
