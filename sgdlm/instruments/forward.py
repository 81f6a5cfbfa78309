"""A currency forward, as one payment in each of its currencies."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from sgdlm.arrays import Matrix
from sgdlm.instruments.contract import plainly
from sgdlm.instruments.coupon_bond import Bonds, CouponBond
from sgdlm.market.currencies import major


@dataclass(frozen=True)
class ForwardLeg(CouponBond):
    """Its `units` are the amount that is received."""

    is_foreign: bool = False
    """Whether an exchange rate moves it, so that its value is its delta."""

    label = "forward"
    is_debt, is_exchange = False, True

    @property
    def kind(self) -> Hashable:
        return super().kind, self.is_foreign

    @property
    def quantity(self) -> None:
        return None

    def reported_in(self, currency: str | None) -> Self:
        return replace(self, is_foreign=major(self.currency or "")[0] != major(currency or "")[0])

    def described(self, symbol: str) -> str:
        return f"{'Buys' if self.units > 0 else 'Sells'} {plainly(abs(self.units))} {self.currency}"

    @classmethod
    def stacked(cls, alike: Sequence[Self]) -> Bonds:
        return _Legs(alike)


class _Legs(Bonds):
    def __init__(self, alike: Sequence[ForwardLeg]) -> None:
        super().__init__(alike)
        self._is_foreign = alike[0].is_foreign

    def figures(self, state: Any) -> Mapping[str, Matrix]:
        return self.greeks(state) | {"delta": self.value(state) * self._is_foreign}
