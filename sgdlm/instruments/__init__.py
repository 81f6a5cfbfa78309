"""What can be held. Each kind is one file, and no other code asks which kind it has."""

from sgdlm.instruments.basket import Basket
from sgdlm.instruments.bond import Bond
from sgdlm.instruments.cash import Cash
from sgdlm.instruments.contract import Contract
from sgdlm.instruments.coupon_bond import CouponBond
from sgdlm.instruments.curve import Curve
from sgdlm.instruments.forward import ForwardLeg
from sgdlm.instruments.future import Future
from sgdlm.instruments.instrument import Asset, Instrument
from sgdlm.instruments.option import Option
from sgdlm.instruments.share import Share

__all__ = [
    "Asset",
    "Basket",
    "Bond",
    "Cash",
    "Contract",
    "CouponBond",
    "Curve",
    "ForwardLeg",
    "Future",
    "Instrument",
    "Option",
    "Share",
]
