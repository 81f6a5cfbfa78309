"""What is published for one portfolio at one close."""

from dataclasses import astuple, dataclass
from typing import Self

from sgdlm.archive import pack, reader, unpack
from sgdlm.arrays import Vector
from sgdlm.units import Method

_ARRAYS = "weights", "trades", "baseline", "blend"


@dataclass(frozen=True)
class GroupTotal:
    """The summed weight of a group of the definition, or of one value of its tag."""

    group: str
    tag: str | None
    value: str | None
    """None for a group of symbols, and for the series that lack the tag, which have no limits."""
    weight: float
    min_weight: float | None
    max_weight: float | None


@dataclass(frozen=True, eq=False)
class Allocation:
    """Weights are fractions of the portfolio's value, in the forecast's order of symbols.

    Risk figures are for the next day, and losses are positive.
    """

    weights: Vector
    trades: Vector
    """The weights less the holdings that had drifted to this close."""
    exits: dict[str, float]
    """The trades that close holdings in symbols removed from the model since this close."""
    expected_return: float
    volatility: float
    model_volatility: float
    """What the covariance alone says. Version 1 corrects the others by the past errors."""
    value_at_risk: float
    expected_shortfall: float
    risk_level: float
    turnover: float
    """Buys plus sells."""
    cost: float
    """Paid for these trades, as a fraction of the value."""
    value: float
    """After costs, having started at 1."""
    net_return: float
    """The log return since the last close, after the cost of these trades."""
    note: str | None
    """Why the portfolio could not trade as defined, or what is unusual about its weights."""
    tracking_error: float | None = None
    """Annual: the volatility of its return less that of what it tracks, if anything."""
    active_return: float | None = None
    """Its simple return since the last close, before costs, less that of what it tracked."""
    borrow_cost: float = 0.0
    """Borrowing fees paid since the last close, as a fraction of the value."""
    method: Method = "analytic"
    """How value at risk and expected shortfall were found: `analytic` or `simulation`."""
    groups: tuple[GroupTotal, ...] = ()
    baseline: Vector | None = None
    """Under `mean-variance`, the annual returns above cash that views are measured from."""
    blend: Vector | None = None
    """Those returns, moved towards the views."""

    def __post_init__(self) -> None:
        for array in self._arrays().values():
            array.flags.writeable = False

    def _arrays(self) -> dict[str, Vector]:
        return {name: array for name in _ARRAYS if (array := getattr(self, name)) is not None}

    def to_bytes(self) -> bytes:
        facts = {name: each for name, each in vars(self).items() if name not in _ARRAYS}
        facts["groups"] = [astuple(total) for total in self.groups]
        return pack("allocation", facts, self._arrays())

    @classmethod
    @reader("allocation")
    def from_bytes(cls, data: bytes) -> Self:
        facts, arrays = unpack("allocation", data)
        facts["groups"] = tuple(GroupTotal(*total) for total in facts.get("groups", ()))
        facts.update(arrays)
        return cls(**facts)
