"""What books answer, in the library and over HTTP. Money is in the book's currency."""

import datetime as dt
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BaseModel, ConfigDict

from sgdlm.books.limit_terms import Limit
from sgdlm.tables import AsTable, ByName, BySymbol, frame_of
from sgdlm.units import Method, Zone

if TYPE_CHECKING:
    import pandas as pd


class Result(BaseModel):
    """Refuses NaN and infinity, so that neither is ever published."""

    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """Its main table, or the `table` in a field, such as `groups` or `after.positions`."""
        return frame_of(self.model_dump(), type(self), table)


class Unmodelled(Result):
    """A holding that no total includes."""

    quantity: float | None
    value: float | None
    """As it was stated, or at its last price. Null if nothing tells it."""
    currency: str | None
    """Of `value`: the book's, unless the model cannot convert it."""
    reason: str


StatedFigure = Literal["price", "value", "notional", "weight"]
MatchedBy = Literal["choice", "identifier", "symbol", "alias", "spelling"]


class Match(Result):
    """One stated position, held against the model."""

    series: str | None
    """The symbol that prices it. Null if it is left out."""
    state: Literal["agrees", "unchecked", "flagged", "left-out"]
    """`unchecked` if the statement has no figure to compare."""
    by: MatchedBy | None
    quantity: float | None
    """As it was stated."""
    figure: StatedFigure | None
    """The one that was compared. For what is left out, with the first of the `alternatives`."""
    stated: float | None
    modelled: float | None
    """The same figure at the model's price."""
    currency: str | None
    """Of those two."""
    priced_in: str | None
    """The currency that the series' closes are taken to be in."""
    reason: str | None
    """Why it is flagged or left out."""
    in_doubt: bool
    """Whether a flag says that it may be another instrument, which a choice of series settles."""
    alternatives: list[str]
    """Other symbols that its names may mean."""


class Matches(Result):
    """How a statement's positions were matched to the model's series."""

    date: dt.date | None
    """That of the holdings. Null if they were stated before any close."""
    checked_on: dt.date | None
    """The close whose prices the statement was held against. Null until that has come."""
    matches: ByName[Match]
    """What is flagged comes first, and then what is left out."""
    warnings: list[str]


class Held(Result):
    """What a book holds."""

    positions: Annotated[dict[str, float | None], AsTable("symbol", "quantity")]
    """The shares or contracts of each, or a face amount. Null for a forward, a bond that is given
    by its duration or dv01, and a value that has no price yet."""
    cash: float | dict[str, float]
    """By currency, if some is not in the book's."""
    currency: str | None
    unmodelled: ByName[Unmodelled]


class Totals(Result):
    as_of: dt.date
    currency: str | None
    """Null if neither the model nor its series state one."""
    value: float
    """Of the positions and the cash, without what is `unmodelled`."""
    unmodelled: ByName[Unmodelled]
    warnings: list[str]
    periods_per_year: int
    """The model's closes in a year. With 52, a horizon or a window is in weeks."""
    net_asset_value: float | None = None
    """`value`, and the stated values of what is `unmodelled`."""
    unmodelled_share: float | None = None
    """What every figure and ratio leaves out: the sizes of those values, long or short, over the
    net asset value. Null unless that is positive, or if none of them is known."""


LimitState = Literal["ok", "breached", "unchecked"]


class LimitCheck(Result):
    """One limit at one close."""

    value: float | None
    """Null if it is unchecked."""
    max: float | None
    min: float | None
    state: LimitState
    days_in_breach: int
    """The closes in a row, with this one. An unchecked close neither counts nor ends a breach."""
    description: str
    """Such as `Weight of each sector`."""
    unit: Literal["%", "x"]
    """In which to show the figures: fractions as percentages, or multiples as they are."""
    group: str | None = None
    """The one whose value this is, which is the nearest to a bound or the farthest beyond."""
    reason: str | None = None
    """Why it is unchecked."""


class LimitTrial(LimitCheck):
    """One limit as it would stand after some trades. A breach is taken as its first day."""

    value_before: float | None
    state_before: LimitState


class Backtested(Result):
    """The one-day 99% value at risk over the last 250 closes, as funds' rules count it."""

    days: int
    breaches: int
    dates: list[dt.date]
    """Those of the breaches."""


class Limits(Result):
    """A book's limits at one close."""

    as_of: dt.date
    currency: str | None
    net_asset_value: float | None
    """Null if the book could not be valued."""
    unmodelled_share: float | None
    """Of that, what no limit sees."""
    limits: ByName[LimitCheck]
    terms: ByName[Limit]
    """As they were given."""
    backtest: Backtested | None
    """Null unless a limit is a preset."""
    warnings: list[str]


class Figures(Result):
    """A book at one close: the day's profit, and the next day's risk at a level of 99%."""

    date: dt.date
    currency: str | None = None
    value: float | None = None
    profit: float | None = None
    """Of what was held at the close before. Null on the book's first day."""
    volatility: float | None = None
    value_at_risk: float | None = None
    expected_shortfall: float | None = None
    beta: float | None = None
    tracking_error: float | None = None
    """Annual, as a fraction of the value."""
    previous_value_at_risk: float | None = None
    breach: bool = False
    """Whether the day's loss passed `previous_value_at_risk`."""
    unmodelled: ByName[Unmodelled] = {}
    warnings: list[str] = []
    """Such as of positions whose price is old, or whose move is held back."""
    error: str | None = None
    """Why the book could not be valued."""
    method: Method = "analytic"
    """How value at risk and expected shortfall were found."""
    net_asset_value: float | None = None
    """With the stated values of what is `unmodelled`. This and the next are null on the days that
    an earlier release stored."""
    unmodelled_share: float | None = None
    limits: ByName[LimitCheck] = {}


class Greeks(Result):
    """Sensitivities in money, so that they add up over positions."""

    delta: float = 0.0
    """The money in the underlying that would gain as much from a small move."""
    gamma: float = 0.0
    """The shares or units that a rise of 1% adds to the delta, at today's price."""
    vega: float = 0.0
    """The profit if implied volatility rises by one point, such as from 20% to 21%."""
    theta: float = 0.0
    """The profit as one calendar day passes."""
    dv01: float = 0.0
    """The loss if rates rise by one basis point."""


class GroupRisk(Result):
    """Some of a book's positions."""

    value: float
    exposure: float
    """The money that moves with prices, which is the delta. A bond and cash have none."""
    contribution: float
    """Its part of the volatility. A hedge's is negative."""
    value_at_risk_contribution: float = 0.0
    """Its mean loss where the book loses its value at risk. These sum to the value at risk."""
    expected_shortfall_contribution: float = 0.0
    """Its mean loss where the book loses more. These sum to the expected shortfall."""


class PositionRisk(GroupRisk):
    """One of a book's positions."""

    quantity: float | None
    """Shares or contracts after any splits, or a face amount. Null for a forward, and for a bond
    that is given by its duration or dv01."""
    price: float | None
    """In its own currency: an option's premium, a bond's clean price, or the level of its rate."""
    currency: str | None
    dv01: float | None
    """The loss if rates rise by one basis point. Null if no rate moves it."""
    greeks: Greeks = Greeks()


class TenorRisk(Result):
    """What one rate does to a book."""

    curve: str | None
    tenor: float | None
    """In years. Null for a spread, and for a rate that is on no curve."""
    dv01: float
    """The loss if that rate alone rises by one basis point."""


class ContractDetails(Result):
    """How an option, a bond or a forward is valued. A figure that it lacks is null."""

    kind: Literal["option", "bond", "forward"]
    description: str
    """Such as `European put on SPX at 3,600`."""
    ends: dt.date
    """Its expiry, maturity or settlement."""
    price: float | None = None
    """An option's premium, or a bond's clean price per 100."""
    volatility: float | None = None
    """The implied one at this close. It and the next four are annual fractions."""
    rate: float | None = None
    dividend_yield: float | None = None
    yield_to_maturity: float | None = None
    spread: float | None = None
    """Over the curve."""
    accrued_interest: float | None = None
    """Per 100 of face, which its value includes."""
    assumptions: list[str] = []
    """Where each of those came from, in sentences."""


class CurrencyRisk(GroupRisk):
    """The positions and the cash in one currency."""

    exchange_contribution: float
    """The part of `contribution` that comes from the exchange rate."""
    currency_exposure: float = 0.0
    """The money on which a move of that exchange rate acts. The book's own currency has none."""


class FactorRisk(Result):
    """One factor's part in a book, with the other factors held still."""

    exposure: float
    """The money in the factor that would gain as much. For a rate, the profit on a point."""
    contribution: float
    """Its part of the volatility."""


class Sources(Result):
    """Parts of the volatility, which sum to it."""

    market: float
    """What moves with the model's benchmark, or else with the average of its prices."""
    common: float
    """What else the positions share with other series, such as sectors and currencies."""
    specific: float
    """What is each series' own."""


class RiskChange(Result):
    """Parts of the change in value at risk since the close before, which sum to it."""

    trades: float
    prices: float
    forecast: float


class Previous(Result):
    """The book at the close before, at the same horizon and level."""

    as_of: dt.date
    value: float
    volatility: float
    value_at_risk: float
    method: Method = "analytic"


class BookRisk(Totals):
    """A book's risk over the horizon, in money. Losses are positive."""

    horizon: int
    level: float
    cash: float
    """In the book's own currency. Other cash bears risk, and is among the positions."""
    profit: float | None
    """Since the close before, of what was held then. Null on the book's first day."""
    expected_profit: float
    """The forecast's mean over the horizon, which value at risk allows for."""
    volatility: float
    value_at_risk: float
    expected_shortfall: float
    method: Method = "analytic"
    """`analytic` for the closed form, or `simulation` for a full revaluation on fixed draws."""
    benchmark: str | None
    beta: float | None
    """Null without a benchmark, or unless the book's value is positive. So is the next."""
    tracking_error: float | None
    """Annual, as a fraction of the value."""
    positions: BySymbol[PositionRisk]
    by: str | None
    """The tag of `groups`."""
    tags: list[str]
    """The tags that the positions have."""
    groups: Annotated[dict[str, GroupRisk], AsTable("group")]
    currencies: Annotated[dict[str, CurrencyRisk], AsTable("currency")]
    sources: Sources
    change: RiskChange | None
    previous: Previous | None
    greeks: Greeks = Greeks()
    """The sums over its positions."""
    dv01_by_tenor: BySymbol[TenorRisk] = {}
    """Each rate that moves it, in the order of curves and tenors."""
    contracts: ByName[ContractDetails] = {}
    """Its options, bonds and forwards, under their names in `positions`."""
    gross_exposure: float = 0.0
    """The long and the short positions' sizes together: derivatives at their delta, bonds at their
    value, and no cash."""
    net_exposure: float = 0.0
    """The long ones less the short ones."""
    factors: ByName[FactorRisk] = {}
    """Those that were asked for."""
    residual: float | None = None
    """The part of the volatility that the factors leave. Null without any."""
    look_through: BySymbol[PositionRisk] = {}
    """If it holds books: all that they and it hold, netted."""


class WhatIf(Result):
    """A book's risk without and with some trades, which are paid from its cash at the close."""

    before: BookRisk
    after: BookRisk
    limits: ByName[LimitTrial] = {}
    """The book's, and under names such as `firm: leverage` those of the books that hold it."""


class Hedge(WhatIf):
    """The trade in one instrument that leaves the least volatility."""

    instrument: str
    quantity: float
    """Shares or contracts to buy, not rounded. For a rate it is the dv01 to add, for a bond the
    face amount, and for a forward the multiple of its amounts."""
    multiplier: float
    """The units of the series in one of those contracts."""


class RecordPoint(Result):
    """One day of a book's record, or one window of a longer horizon that ends on that day."""

    date: dt.date
    profit: float
    """Of what was held at `start`."""
    value_at_risk: float
    """As it was forecast at `start`."""
    breach: bool
    value: float
    method: Method = "analytic"
    expected_shortfall: float | None = None
    """As it was forecast at `start`."""
    start: dt.date | None = None
    """The close that lies one horizon before `date`."""


class RestatedDay(Result):
    """A day of a record, as first published and as it is now. A side that lacks the day is null."""

    date: dt.date
    published_profit: float | None
    profit: float | None
    published_value_at_risk: float | None
    value_at_risk: float | None
    published_breach: bool | None
    breach: bool | None


class BookRecord(Result):
    """Each day's profit against the value at risk that was forecast for it."""

    currency: str | None
    level: float
    method: Method = "analytic"
    """`simulation` if any day's value at risk was simulated."""
    days: int
    """Over a longer horizon, the windows. They do not overlap."""
    breaches: int
    expected_breaches: float
    kupiec_p: float | None
    """Below 0.05, there were too many breaches or too few."""
    christoffersen_p: float | None
    """Below 0.05, a breach depended on whether the day before had one."""
    conditional_coverage_p: float | None
    """Of both tests together."""
    zone: Zone | None
    """The Basel traffic light, for the last 250 closes up to the end, whatever the start. Null
    over a longer horizon."""
    zone_breaches: int | None
    """The breaches in those days."""
    points: list[RecordPoint]
    unmodelled: ByName[Unmodelled]
    """What the last day left out."""
    warnings: list[str]
    # New fields come last, as their columns must.
    horizon: int = 1
    shortfall_ratio: float | None = None
    """The mean of the losses in breaches, each over its expected shortfall. Null with no breach."""
    shortfall_p: float | None = None
    """Below 0.05, those losses were larger than forecast. With few breaches it seldom is."""
    restated: list[RestatedDay] = []
    """The days that differ from what the service first published, which is for one day at 99%."""


class ProfitPoint(Result):
    """The profit of one day."""

    date: dt.date
    profit: float
    benchmark_profit: float | None


class Profit(Totals):
    """Where a book's profit came from, between two closes. Trades and deposits make none."""

    start: dt.date
    end: dt.date
    profit: float
    total_return: float | None
    """Each day's profit over the value before it, compounded. Null unless that was positive."""
    positions: Annotated[dict[str, float], AsTable("symbol", "profit")]
    """With what each paid, such as dividends. This and the next two tables each sum to `profit`."""
    groups: Annotated[dict[str, float], AsTable("group", "profit")]
    currencies: Annotated[dict[str, float], AsTable("currency", "profit")]
    exchange: Annotated[dict[str, float], AsTable("currency", "profit")]
    """Of each currency's profit, the part that its exchange rate made."""
    look_through: Annotated[dict[str, float], AsTable("symbol", "profit")]
    """On the days when it held books: by all that they and it held."""
    by: str | None
    """The tag of `groups`."""
    tags: list[str]
    points: list[ProfitPoint]
    benchmark: str | None = None
    benchmark_return: float | None = None
    benchmark_profit: float | None = None
    """What the book's value at each close would have made in the benchmark by the next."""
    active_profit: float | None = None
    """The profit less that."""
    active_groups: Annotated[dict[str, float], AsTable("group", "profit")] = {}
    """The same by group, if the benchmark is a book."""


class Episode(Result):
    """The profit of today's positions if prices moved as they did between two closes."""

    start: dt.date
    end: dt.date
    profit: float
    estimated: list[str]
    """The series that had no prices for all or part of that time."""


class AppliedMove(Result):
    """One series' move in a stress test, as it was applied."""

    size: float
    unit: Literal["%", "bp"]
    """Percent of a price, or basis points of a rate."""
    source: Literal["stated", "observed", "estimated"]


class StressTest(Totals):
    """The profit of a book if prices moved at once as stated, or as they once did."""

    profit: float
    positions: Annotated[dict[str, float], AsTable("symbol", "profit")]
    """Each one's profit."""
    moves: BySymbol[float]
    """The simple return of each series that the book depends on; for a rate, percentage points."""
    estimated: list[str]
    """The series whose moves follow from the others' by the forecast's covariance. In a replay,
    also those whose prices cover only part of it."""
    start: dt.date | None
    """The closes of a replay."""
    end: dt.date | None
    applied: BySymbol[AppliedMove] = {}
    """The moves that were stated, and then the others of `moves`, each with its unit."""


class Rung(Result):
    """One move of the market."""

    move: float
    """A simple return, or for a rate percentage points."""
    profit: float
    """By full revaluation."""
    linear_profit: float
    """What the slope at today's prices alone would give."""


class Ladder(Totals):
    """A book's profit against a sudden move of one series, which all the others follow."""

    market: str
    unit: Literal["%", "bp"]
    """In which to show the moves: `bp` if the market is a rate."""
    points: list[Rung]


class Replays(Totals):
    """How a book would fare in the named crises and in its own worst stretches of the past."""

    crises: Annotated[dict[str, Episode], AsTable("crisis")]
    """Those that the model's closes cover."""
    days: int
    worst: list[Episode]
    """Windows of `days` closes that do not overlap, the worst first."""
