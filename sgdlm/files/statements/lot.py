"""One row of a table of positions, before its lots and accounts are summed."""

from dataclasses import dataclass, field


@dataclass(eq=False)
class Lot:
    place: str  # for a message
    row: int
    label: str  # its first cell that is not empty
    symbol: str = ""
    identifiers: list[str] = field(default_factory=list)
    description: str = ""
    accounts: list[str] = field(default_factory=list)  # the names of its one account
    date: str = ""
    currency: str = ""
    terms: str = ""  # an option's strike and right, where they have columns of their own
    short: bool = False
    lot: bool = False  # it repeats a part of another line
    tags: dict[str, str] = field(default_factory=dict)
    numbers: dict[str, float] = field(default_factory=dict)  # by the meaning of their column
    units: dict[str, str] = field(default_factory=dict)  # a number's own currency or percent sign

    @property
    def name(self) -> str:
        return self.symbol or next(iter(self.identifiers), self.description)
