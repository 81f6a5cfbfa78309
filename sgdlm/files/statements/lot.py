"""One row of a table of positions, before its lots and accounts are summed."""

from dataclasses import dataclass, field

from sgdlm.files.statements.statement import Kind


@dataclass(eq=False, slots=True)
class Lot:
    """A row that has no numbers is a heading."""

    place: str  # for a message
    row: int
    cells: list[str]  # those that are not empty
    table: int = 0  # which of the page's
    part: int = 0  # how often the table's header has been repeated above it
    section: tuple[str, ...] = ()  # the headings above it, outermost first
    symbol: str = ""
    identifiers: list[str] = field(default_factory=list)
    description: str = ""
    accounts: list[str] = field(default_factory=list)  # the names of its one account
    date: str = ""
    dating: str = ""  # the column or the kind of title that gave the date
    period: str = ""  # a month or a day, in a column whose name says nothing
    acquired: str = ""
    currency: str = ""  # from a column or a heading, and perhaps not that of the value
    terms: str = ""  # an option's strike and right, where they have columns of their own
    expiry: str = ""  # or a bond's maturity
    said: dict[str, str] = field(default_factory=dict)  # its words, by the meaning of their column
    forward: bool = False  # it is a currency forward, or a leg of one
    nominal: str = ""  # "face" if its quantity is a face amount, and "nominal" if it may be one
    classes: list[str] = field(default_factory=list)
    kind: Kind = "security"
    short: bool = False
    priced: bool = False  # it has a price, even if it has no amount
    lot: bool = False  # it repeats a part of another line
    tags: dict[str, str] = field(default_factory=dict)
    numbers: dict[str, float] = field(default_factory=dict)  # by the meaning of their column
    # A number's own currency or percent sign. "cost" is there if its table has such a column.
    units: dict[str, str] = field(default_factory=dict)
    rounding: float = 0.5  # the most by which its value may have been rounded
    priced_in: str | None = None
    valued_in: str | None = None
    converted: bool = False  # its value is in the account's currency, known or not

    @property
    def name(self) -> str:
        return self.symbol or next(iter(self.identifiers), self.description)

    @property
    def due(self) -> str:
        """When a forward settles. Beside a maturity, a day of settlement may be the trade's."""
        return self.expiry or self.said.get("settles", "")

    @property
    def account(self) -> str:
        return "".join(self.accounts[:1])

    def amount(self, what: str) -> float | None:
        """With the sign of its side. A value that was not converted is its own base value."""
        size = self.numbers.get(what, self.numbers.get("value") if what == "base_value" else None)
        short = self.short or self.numbers.get("quantity", 0) < 0
        return -abs(size) if size and short and self.kind not in ("future", "other") else size

    @property
    def ratio(self) -> float:
        """Its value over its quantity times its price, or 0 where one of them is missing."""
        product = self.numbers.get("quantity", 0) * self.numbers.get("price", 0)
        return abs(self.numbers.get("value", 0) / product) if product else 0

    @property
    def unit_price(self) -> float:
        """Its price, or else its value over its quantity, or else 0."""
        price, quantity = self.numbers.get("price"), self.numbers.get("quantity")
        return price or (self.numbers.get("value", 0) / quantity if quantity else 0)
