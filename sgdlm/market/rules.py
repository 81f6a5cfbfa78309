"""Every number that shapes how closes become returns. Moves and noise are in log returns."""

from pydantic import Field

from sgdlm.versions import Record


class NoiseRules(Record):
    """The daily standard deviation against which a series' moves are judged."""

    initial: float = 0.02
    gain: float = 0.04
    """The weight of the latest squared return: a half-life of 17 days."""
    least: float = 0.01


class JumpRules(Record):
    """How splits, changes of unit and bad prints are told from real moves."""

    large: float = 1.25
    """A price that changes by less than this factor is never held back."""
    splits: tuple[float, ...] = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)
    """Three-for-two is left out: real falls of a third are commoner than such splits."""
    small_splits: tuple[float, ...] = (1.25, 4 / 3, 1.5)
    ruled_tolerance: float = 0.1
    """A move that a user calls a split takes the nearest ratio, small ones included, if it is this
    near or within an ordinary day's move. Otherwise the whole move is taken out."""
    widest: float = 9.9
    """The largest log return that the model is given. Holdings take the whole move."""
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
    """Where no other evidence is asked, a split must make a move `odds` squared times likelier,
    under a Student-t of `freedom`."""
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


class EvidenceRules(Record):
    """The strong evidence without which a move is not taken out of the returns."""

    near: float = 3.0
    """A split lies within this many standard deviations of its ratio, and so does the next day."""
    steady: float = 0.033
    """A series with more daily noise than this is too wild for a split to be inferred."""
    reverse_split: float = 3.5
    """Real rises beyond this factor are so rare that any series short of distress may split."""
    fewest_moves: int = 5
    """The changes of price that a series must have shown before its own noise is trusted."""
    longest_halt: int = 5
    """No split is inferred across more trading days than these without a new price."""
    undoing: int = 20
    """For this many trading days, a move that reverses an inferred split is no return either."""
    calm: float = 0.005
    """A series with less daily noise than this is pegged, or like cash. It breaks, not splits."""
    calm_days: int = 20
    break_noise: float = 10.0
    least_break: float = 0.0095
    """A break is a move beyond both `break_noise` standard deviations and `least_break`."""
    long_silence: int = 20
    """A price that follows this many trading days without one is a resumption."""
    frozen: int = 3
    """A price that has stood still for this many trading days cannot be traded at."""
    large_rate: float = 0.25
    wild_rate: float = 1.0
    """In percentage points, the least change of a rate that is reported, and that is held back."""


class TrialRules(Record):
    """How the odds of a split against a real move are weighed, and what odds settle the matter."""

    common: tuple[float, ...] = (0.5, 5, 10, 20)
    """The factors by which splits most often change a price."""
    common_chance: float = 1e-4
    """In raw prices, a series' daily chance of each of those, and of a change of unit."""
    rare_chance: float = 2e-5
    """The same for every other ratio."""
    usual_rate: float = 2e-4
    """The splits that are found in raw prices, for each series and day: one in 20 years."""
    memory: float = 252.0
    """The closes over which the splits that were found are compared with that rate."""
    least_rawness: float = 0.05
    """Prices that show too few splits lower the chances in proportion, but only to this share:
    raw closes often follow an adjusted history."""
    bids: float = 0.2
    pinned: float = 0.004
    """The share of real leaps that are takeover bids, and the daily noise that follows one."""
    dismissed: float = 0.2
    """At lower odds than these, the move counts at once."""
    sure: float = 30.0
    """At higher odds than these, the split is accepted without waiting for more closes."""
    surest: float = 100.0
    """No evidence raises the odds further, so that one wild day can always overturn them."""
    fewest_closes_after_a_rise: int = 3
    most_closes: int = 4
    enough: float = 2.0
    """The odds that a split needs after `most_closes` new prices."""
    widest_squeeze: float = 30.0
    """Up to this factor, the rise of a series that is not steady is no suspected bad print."""


class SessionRules(Record):
    """How the frequency of the closes, and each series' days off, are told from the past."""

    usual_periods: tuple[int, ...] = (52, 26, 12, 4, 2, 1)
    """The closes in a year to which a frequency slower than daily is rounded."""
    period_tolerance: float = 0.15
    shortest_period: int = 5
    """Closes that are fewer calendar days apart than this are daily."""
    fewest_gaps: int = 3
    recent_gaps: int = 9
    """The frequency is that of the median of the latest gaps between closes."""
    settled: int = 20
    """After this many closes, a slower pace counts as skipped closes."""
    weeks: int = 8
    """The weeks that show on which weekdays closes come."""
    year_by_week: tuple[int, ...] = (52, 104, 156, 208, 252, 302, 365)
    """The trading days in a year of a market that opens on one to seven days a week."""
    remembered: int = 256
    """The closes for which it is remembered which series had a new price."""
    rare: float = 0.25
    """A weekday with less than this share of the busiest one's prices is a day off."""
    exchanges: tuple[str, ...] = (
        *("XNYS", "XTSE", "XMEX", "BVMF", "XSGO", "XBUE", "XLON", "XDUB", "XETR", "XPAR", "XMAD"),
        *("XMIL", "XSWX", "XWBO", "XSTO", "XOSL", "XCSE", "XHEL", "XWAR", "ASEX", "XIST", "XMOS"),
        *("XJSE", "XTAE", "XSAU", "XBOM", "XSHG", "XHKG", "XTAI", "XKRX", "XTKS", "XSES", "XKLS"),
        *("XBKK", "XIDX", "XPHS", "XASX", "XNZE"),
    )
    """The calendars with which the gaps of a series that has none are compared."""
    fewest_holidays: int = 2
    attendance: float = 0.8
    """A series keeps an exchange's calendar if it had no new price on this share of its holidays,
    and had one on this share of its other days."""


class CalendarRules(Record):
    """How the trading days between two closes are counted."""

    longest_holiday: int = 14
    """Without a calendar, a pause of up to this many calendar days is taken for a holiday."""


class Rules(Record):
    """What a model stores about its market."""

    noise: NoiseRules = Field(default_factory=NoiseRules)
    jumps: JumpRules = Field(default_factory=JumpRules)
    calendar: CalendarRules = Field(default_factory=CalendarRules)
    evidence: EvidenceRules | None = Field(default_factory=EvidenceRules)
    """Without it, a split is inferred wherever the odds favour one, in adjusted prices too."""
    trials: TrialRules | None = Field(default_factory=TrialRules)
    """Without it, `evidence` alone infers a split, and the next close settles it."""
    sessions: SessionRules | None = Field(default_factory=SessionRules)
    """Without it, closes are daily, a year has 252 of them, and all series share one calendar."""
