"""A book's bonds are worth their accrued interest too, which a file may list in another row."""

import datetime as dt
import math
from dataclasses import replace

from sgdlm.files.statements.labels import any_of, words_of
from sgdlm.instruments import CouponBond
from sgdlm.market.contracts import BondTerms
from sgdlm.positions import Holding, Statement

_INTEREST = any_of(
    """accrued accruals interest_receivable income_receivable stückzins* marchzins* zinsansprüche
    intérêts_courus coupons_courus cupón_corrido intereses_devengados ratei opgelopen_rente
    upplupen_ränta нкд 应收利息 未収利息 経過利息"""
)
_NO_INTEREST = any_of("dividend* fee fees expense* tax taxes payable")
# A fund nets its receivables with its debts, so their sum may be less than the interest.
_NET = any_of("other_net_assets net_other_assets other_assets")
_MOST_ROWS = 40
_DAY_COUNTS = 1.15  # by so much may a file's interest exceed ours


def with_interest(statement: Statement) -> list[Holding]:
    """Its holdings, with that interest moved into the bonds."""
    rows, date = list(statement.holdings), statement.date
    bonds = [at for at, row in enumerate(rows) if row.bond]
    sources = [at for at, row in enumerate(rows) if bonds and _holds_interest(row)][:_MOST_ROWS]
    # A row in a bond's own currency comes before one in the account's.
    sources.sort(key=lambda at: (_is_net(rows[at]), rows[at].currency == statement.currency))
    for at in sources:
        rates = {bond: _rate(rows[bond], rows[at], statement.currency) for bond in bonds}
        owed = {bond: _left_out(rows[bond], date) for bond in bonds if rates[bond]}
        total, stated = math.fsum(owed[bond] * rates[bond] for bond in owed), rows[at].value or 0
        if not total or not (_is_net(rows[at]) or stated / total > 0):
            continue
        whole = not _is_net(rows[at]) and stated / total < (_DAY_COUNTS if date else 2)
        share = stated / total if whole else 1
        for bond, interest in owed.items():
            rows[bond] = _raised(rows[bond], interest * share, clean=True)
        rows[at] = _raised(rows[at], -stated if whole else -total)
        bonds = [bond for bond in bonds if bond not in owed]
    spent = {at for at in sources if not rows[at].value}
    return [row for at, row in enumerate(rows) if at not in spent]


def _holds_interest(row: Holding) -> bool:
    if row.price or not row.value or row.bond or row.forward or row.kind == "option":
        return False
    words = words_of(f"{row.name} {row.description}")
    return bool(_NET.search(words) or (_INTEREST.search(words) and not _NO_INTEREST.search(words)))


def _is_net(row: Holding) -> bool:
    return bool(_NET.search(words_of(f"{row.name} {row.description}")))


def _rate(bond: Holding, source: Holding, base: str | None) -> float:
    """From the currency of a bond's value to that of the row, or 0 if the file does not show it."""
    if (bond.currency or base) == (source.currency or base):
        return 1.0
    in_base = (source.currency or base) == base and bond.value and bond.base_value
    return (bond.base_value or 0) / (bond.value or 1) if in_base else 0.0


def _left_out(row: Holding, date: dt.date | None) -> float:
    """The interest that its value lacks, in that value's currency."""
    if not (row.bond and row.value and row.quantity):
        return 0.0
    interest = _accrued(row.bond, date)
    if row.listed_in:
        return row.value * interest / (row.price or 100)
    included = 100 * row.value / row.quantity - row.price if row.price else 0
    return row.quantity * interest / 100 if included < interest / 2 else 0.0


def _raised(row: Holding, amount: float, clean: bool = False) -> Holding:
    """`clean` says that the value so far is a bond's face amount at its clean price."""
    value = row.value or 1
    if clean and not (row.price or row.listed_in) and row.quantity:
        row = replace(row, price=100 * value / row.quantity)
    factor = 1 + amount / value
    return replace(
        row,
        value=value + amount,
        base_value=row.base_value and row.base_value * factor,
        weight=row.weight and row.weight * factor,
    )


def _accrued(terms: BondTerms, date: dt.date | None) -> float:
    """Per 100 of its face amount. With no date, it is half a coupon."""
    count = terms.frequency or 2
    if date is None or date >= terms.maturity:
        return terms.coupon / count / 2
    bond = CouponBond(None, (), 1.0, terms.maturity, date, terms.coupon, count)
    return bond.accrued(date.toordinal())
