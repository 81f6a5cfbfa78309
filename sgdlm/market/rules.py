"""Every number that shapes how closes become returns. Moves and noise are in log returns."""

from pydantic import Field

from sgdlm.versions import Record


class NoiseRules(Record):
    """The daily standard deviation against which a series' moves are judged."""

    initial: float = 0.02
    gain: float = 0.06
    """The weight of the latest squared return: a half-life of 11 days."""
    least: float = 0.01


class JumpRules(Record):
    """How splits, changes of unit and bad prints are told from real moves."""

    large: float = 1.25
    """A price that changes by less than this factor is never held back."""
    splits: tuple[float, ...] = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)
    """Three-for-two is left out: real falls of a third are commoner than such splits."""
    fewest_for_a_market: int = 5
    """The series that must have a return for their median to count as the market's move."""
    surprising: float = 8.0
    """A large move of more standard deviations than this is reported."""
    ordinary: float = 4.0
    """A move of fewer standard deviations than this is an ordinary day's."""
    distress: float = 0.1
    """A series with more noise than this does not split. It collapses."""
    odds: float = 100.0
    freedom: float = 3.0
    """A split must make a move `odds` squared times likelier, under a Student-t of `freedom`."""
    rarest_rise: float = 5.0
    rarest_fall: float = 20.0
    """A price that changes by more than these factors is held back as a possible bad print."""
    unit_change: float = 60.0
    """Beyond this factor, a change of unit is considered in place of a split."""
    unit_tolerance: float = 1.4
    """How near to a power of ten, as a factor, a change of unit must be."""
    round_trip: float = 6.0
    """A price is back when it has undone all but one part in this many of its move."""
    aftershock: float = 4.0
    """The day after a surprising move, the noise grows by one part in this many of that move."""


class CalendarRules(Record):
    """How the trading days between two closes are counted."""

    longest_holiday: int = 14
    """Without a calendar, a pause of up to this many calendar days is taken for a holiday."""


class Rules(Record):
    """What a model stores about its market. The defaults are the latest version's."""

    noise: NoiseRules = Field(default_factory=NoiseRules)
    jumps: JumpRules = Field(default_factory=JumpRules)
    calendar: CalendarRules = Field(default_factory=CalendarRules)
