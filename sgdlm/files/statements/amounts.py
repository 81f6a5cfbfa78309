"""From a line to a holding whose price, value and currency agree, or are said not to."""

import math
import re
import statistics
from collections import defaultdict
from typing import Any

from sgdlm.files.statements.instruments import OPTION, may_be_in_pence, near, rests_on_its_column
from sgdlm.files.statements.labels import codes_in, currency_named, words_of
from sgdlm.files.statements.lot import Lot
from sgdlm.files.statements.money import is_plausible, is_stated_rate, major
from sgdlm.files.statements.multipliers import multiplier_of, shown_multiplier
from sgdlm.files.statements.remarks import Remarks
from sgdlm.files.statements.statement import MEASURES, UNLESS_CONVERTED, Holding
from sgdlm.files.tables.currencies import currency_code, iso_currency
from sgdlm.market.currencies import MINOR
from sgdlm.market.option_symbols import told_by

_MISMATCH = "The value of {names} is not its quantity times its price: {figures}. Check the file."
_TWO_CURRENCIES = f"{_MISMATCH[:-1]}, {UNLESS_CONVERTED}"
_CONVERTED = "Took the values of {names} as converted into the account's currency."
_UNPROVEN = (
    "The value of {names} is not its quantity times its price: {figures}. Took it as converted "
    "into another currency. Name that one as default_currency, or check the file."
)
_OFF_RATE = (
    "The value of {names} was converted at another rate than the file's others: {figures}. Check "
    "the file."
)
_OFF_NOTIONAL = (
    "The notional amount of {names} is not its contracts times its price and multiplier: "
    "{figures}. Check the file."
)
_NO_MULTIPLIER = (
    "The file gives no multiplier for {names}, so it was taken as 1 on {figures}. Add a "
    "column of multipliers or of notional amounts."
)
_NOMINAL = (
    "Took {names} as bonds priced per 100, since their column is one of nominal amounts: "
    "{figures}. If they are shares, call that column Quantity."
)

HoldingFields = dict[str, Any]
"""Those of a holding, while they are being settled."""


def as_holdings(lines: list[Lot], base: str | None, remarks: Remarks) -> list[Holding]:
    holdings: list[Holding] = []
    rates: dict[str | None, list[tuple[Lot, float]]] = defaultdict(list)
    for line in lines:
        fields = _stated(line, base)
        if line.kind == "cash":
            _as_cash(fields, line, base)
            remarks.note("Took {names} as cash.", fields["name"])
        else:
            _check_signs(fields, line, remarks)
            _in_one_currency(fields, line, base, remarks)
        holdings.append(each := Holding(**fields))
        if each.kind == "security" and each.base_value and abs(each.value or 0) > 20:
            rates[each.currency].append((line, each.base_value / (each.value or 1)))
    for currency, converted in rates.items():
        _check_rates(converted, currency, base, remarks)
    return holdings


def _stated(line: Lot, base: str | None) -> HoldingFields:
    name = line.name
    names = [each for each in (line.symbol, *line.identifiers) if each]
    if line.terms and not (line.forward or _tells_terms(name)):  # it has its underlying's name
        names = [name := f"{name} {line.terms}"]
    elif bloomberg := re.fullmatch(r"(\S+) U[SNWQ](?: Equity)?", name):
        names = [name, bloomberg[1], *line.identifiers]
    fields: HoldingFields = {what: line.amount(what) for what in MEASURES if what in line.numbers}
    if line.kind in ("future", "other") and line.short:  # whose value may be a gain or a loss
        fields["quantity"] = (size := fields.get("quantity")) and -abs(size)
    currency = line.valued_in if "value" in fields else line.priced_in
    unnamed = not (line.currency or line.units.get("value") or line.units.get("price"))
    price = line.numbers.get("price")
    if "base_value" in fields and fields.get("value") != fields["base_value"]:
        if "value" not in fields:
            fields["value"], currency = fields.pop("base_value"), base
            line.valued_in = base
        elif unnamed:  # a local value of no known currency tells nothing
            fields["value"], currency, price = fields.pop("base_value"), base, None
    market = currency_code(line.tags.get("market_currency", ""))
    listed = market or (line.priced_in if line.currency or line.units.get("price") else None)
    return fields | {
        "name": name,
        "identifiers": tuple(dict.fromkeys(names or [name])),
        "description": line.description,
        "kind": line.kind,
        "price": price,
        "currency": currency,
        "listed_in": listed if major(listed) != major(currency) else None,
        "tags": line.tags,
    }


def _tells_terms(name: str) -> bool:
    told = told_by(name)
    return bool(OPTION.fullmatch(name[:80]) or (told and (told.strike or told.days)))


def _as_cash(fields: HoldingFields, line: Lot, base: str | None) -> None:
    """Foreign cash has its own amount as the quantity, and the account's money as the value."""
    labels = (line.symbol, line.description)
    named = [iso_currency(line.symbol), *codes_in(" ".join(labels).replace("_", " "))]
    named += [currency_named(text) for text in labels if len(words_of(text)) > 3]
    own = next(filter(None, named), None) or fields["listed_in"]
    quantity, value = fields.pop("quantity", None), fields.get("value")
    stated = line.currency or line.units.get("value") or line.converted
    if quantity is not None and (value is None or own) and (quantity or not value):
        if value not in (None, quantity) and "base_value" not in fields:
            fields["base_value"] = value if fields["currency"] in (base, None) else None
        fields.update(value=quantity, currency=own or fields["currency"])
    elif own and not stated:
        fields["currency"] = own
    listed = own if own != fields["currency"] else None
    name = line.symbol or line.description or line.name
    fields.update(name=name, price=None, identifiers=(), listed_in=listed)


def _check_signs(fields: HoldingFields, line: Lot, remarks: Remarks) -> None:
    """A short position may show its sign in just one of its columns."""
    if line.kind in ("future", "other"):
        return
    sizes = {what: size for what in MEASURES if (size := line.numbers.get(what))}
    negative = [what for what, size in sizes.items() if size < 0]
    if negative == ["weight"] and len(sizes) > 1 and not line.short:
        text = "The weight of {names} is negative, but not the amount: {figures}. Took it as long."
        remarks.doubt(text, line.name, sizes["weight"], sizes.get("quantity") or sizes["value"])
        del fields["weight"]
        return
    if negative and len(negative) < len(sizes) and not line.short:
        text = "Took {names} as short, though only some of the numbers are negative."
        remarks.note(text, line.name)
    if negative:
        fields.update({what: -abs(fields[what]) for what in sizes if what in fields})


def _in_one_currency(fields: HoldingFields, line: Lot, base: str | None, remarks: Remarks) -> None:
    """The price may be in pence or in a foreign currency, beside a value in the account's."""
    quantity, price, value = (fields.get(what) for what in ("quantity", "price", "value"))
    multiplier, currency, priced_in = multiplier_of(line), fields["currency"], line.priced_in
    if line.kind == "bond" and multiplier == 10 and quantity:
        fields["quantity"], multiplier = (quantity := quantity * 1000), 0.01
        remarks.note("Took each unit of {names} as a face amount of 1,000.", line.name)
    fields["multiplier"] = multiplier
    if price and priced_in in MINOR and priced_in != currency:
        fields["price"], priced_in = (price := price / 100), MINOR[priced_in]
    foreign = priced_in != currency and bool(priced_in and (currency or line.converted))
    fields["currency"] = currency = currency if foreign else currency or priced_in
    if line.kind == "future":
        _as_future(fields, line, foreign, remarks)
    elif rests_on_its_column(line) and quantity and price:
        remarks.doubt(_NOMINAL, line.name, quantity * price / 100, quantity * price)
    if line.kind not in ("future", "other") and quantity and price and value is not None:
        _reconcile(fields, line, priced_in if foreign else None, base, remarks)
    elif foreign:
        fields["price"] = None


def _reconcile(
    fields: HoldingFields, line: Lot, priced_in: str | None, base: str | None, remarks: Remarks
) -> None:
    """`priced_in` is the price's currency, if that is not the value's."""
    names = ("quantity", "price", "value", "multiplier", "currency")
    quantity, price, value, multiplier, currency = (fields[what] for what in names)
    foreign = priced_in is not None
    product = quantity * price * multiplier
    # Prices are rounded to the cent, and values may be to the unit.
    slack = (0.06 if line.kind != "security" else 0.005) * abs(value) + line.rounding
    slack += multiplier * (min(0.006, abs(price) / 10) * abs(quantity) + 0.0005 * abs(price))
    pence = line.kind == "security" and (may_be_in_pence(line) or major(priced_in) == "GBP")
    if abs(product - value) <= slack and not (foreign and _is_named(line, "price")):
        return
    if pence and not foreign and near(value, product / 100):
        fields.update({"value": value * 100} if currency in MINOR else {"price": price / 100})
        if abs(product / 100 - value) <= slack:
            return
        product /= 1 if currency in MINOR else 100
    elif not foreign and fields["listed_in"] and not _is_named(line, "price"):
        foreign, priced_in = True, major(fields["listed_in"])
    rate = value / product
    if pence and priced_in == "GBP" and is_plausible(rate * 100, "GBP", currency):
        price, product, rate = price / 100, product / 100, rate * 100
    if not foreign or is_plausible(rate, priced_in, currency) is False:
        if not (is_stated_rate(rate, line) and not line.currency):
            is_open = line.kind == "security" and not (foreign or line.currency)
            remarks.doubt(
                _TWO_CURRENCIES if is_open else _MISMATCH, line.name, fields["value"], product
            )
        if foreign or is_stated_rate(rate, line):
            fields["price"] = None
    elif line.kind == "security" and currency == base and (base or line.converted):
        fields.update(price=price, value=product, currency=priced_in, base_value=value)
        if major(fields["listed_in"]) == priced_in:
            fields["listed_in"] = None
        remarks.note(_CONVERTED, line.name)
    else:
        fields["price"] = None


def _is_named(line: Lot, what: str) -> bool:
    return iso_currency(line.units.get(what, "")) is not None


def _as_future(fields: HoldingFields, line: Lot, foreign: bool, remarks: Remarks) -> None:
    quantity, price, multiplier = (fields.get(w) for w in ("quantity", "price", "multiplier"))
    notional, value = line.numbers.get("notional") or None, fields.get("value")
    known = "multiplier" in line.numbers or shown_multiplier(line)
    product = quantity * price * multiplier if quantity and price and known else None
    if not notional and product and value and not foreign and near(abs(value), abs(product)):
        notional = value
    if notional:
        short = line.short or (quantity or 0) < 0 or notional < 0
        fields["notional"] = -abs(notional) if short else notional
        if short and quantity:
            fields["quantity"] = -abs(quantity)
        if short and value == notional:
            fields["value"] = -abs(notional)
        if "value" not in fields and _is_named(line, "notional"):
            own, fields["currency"] = fields["currency"], line.units["notional"]
            fields["listed_in"] = own if own != fields["currency"] else fields["listed_in"]
    if fields["listed_in"]:  # the price of a contract is in its own currency
        fields["price"] = None
    elif notional and product and not math.isclose(abs(notional), abs(product), rel_tol=0.03):
        remarks.doubt(_OFF_NOTIONAL, line.name, notional, product)
    if quantity and not (known or notional):
        remarks.warn(_NO_MULTIPLIER, line.name, f"{quantity:,g} contract(s)")


def _check_rates(
    converted: list[tuple[Lot, float]], currency: str | None, base: str | None, remarks: Remarks
) -> None:
    """All that is held in one currency is converted at one rate."""
    usual = 1 if currency == base and base else statistics.median_low(r for _, r in converted)
    for line, rate in converted:
        given = "base_value" in line.numbers
        value = line.numbers["base_value" if given else "value"]
        if is_stated_rate(rate, line):
            continue
        if not math.isclose(rate, usual, rel_tol=0.02, abs_tol=abs(rate / value) * line.rounding):
            remarks.doubt(_OFF_RATE, line.name, value, value / rate * usual)
        elif given and is_plausible(rate, currency, base) is False:
            remarks.doubt(_OFF_RATE, line.name, value, value / rate)
        elif not base and not given:
            remarks.doubt(_UNPROVEN, line.name, value, value / rate)
