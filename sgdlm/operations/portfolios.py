"""Questions about a portfolio, and writes to it."""

from pydantic import Field

from sgdlm.operations.operation import AboutOneDay, AtClose, Between, Body, Number, Write
from sgdlm.units import LARGEST_LOT, NAME


class OfPortfolio(Body):
    portfolio: str = Field(pattern=NAME, examples=["min-variance"])
    """The portfolio's name."""


class NewHoldings(Write, OfPortfolio):
    """State what is really held. The last close's weights and trades are then made from there."""

    route = "PUT portfolios/{portfolio}/holdings"
    weights: dict[str, Number] = Field(examples=[{"KO": 0.55, "MSFT": 0.4}])
    """Fractions of the portfolio's value at the last close, before its trades. The rest is cash."""


class PortfolioDeletion(Write, OfPortfolio):
    """Stop publishing a portfolio. Its earlier weights can still be read."""

    route, repeatable = "DELETE portfolios/{portfolio}", False


class DefinitionsQuestion(AtClose):
    """Each portfolio's definition, as it is stored now or was for the trades of a past close."""

    route = "GET portfolios"


class DefinitionQuestion(OfPortfolio, AtClose):
    """A portfolio's rule, constraints and costs, as they are now or were at a past close."""

    route = "GET portfolios/{portfolio}"


class WeightsQuestion(OfPortfolio, AboutOneDay):
    """What a portfolio proposes to hold after a close, and the trades that lead there."""

    route = "GET weights/{portfolio}"


class HoldingsQuestion(OfPortfolio, AboutOneDay):
    """What was held at a close before its trades, as fractions of the portfolio's value."""

    route = "GET portfolios/{portfolio}/holdings"


class ViewsQuestion(OfPortfolio, AtClose):
    """The expected returns that were in force for the trades of a close."""

    route = "GET portfolios/{portfolio}/views"


class ExpectedReturnsQuestion(OfPortfolio, AboutOneDay):
    """A mean-variance portfolio's baseline of returns at a close, and its blend with the views."""

    route = "GET portfolios/{portfolio}/expected-returns"


class OrdersQuestion(OfPortfolio, AboutOneDay):
    """Whole shares or lots that take a book to a portfolio's weights, within its cash."""

    route = "GET portfolios/{portfolio}/orders"
    book: str = Field(pattern=NAME, examples=["main"])
    """The book to trade."""
    lot: int = Field(1, ge=1, le=LARGEST_LOT)
    """Orders are multiples of this many shares. The default is 1."""
    min_trade: float | None = Field(None, ge=0, le=1e15)
    """The least order, in money. The default is at most 0.1% of the book."""


class PerformanceQuestion(OfPortfolio, Between):
    """A portfolio's value, costs, turnover and forecast risk at each close.

    If a name was deleted and used again, the record is of the last portfolio to have it by `end`.
    """

    route = "GET portfolios/{portfolio}/performance"
