"""Random books, written as brokers write them: each is read to the cent or flagged."""

import csv
import io
import random

import pytest

from sgdlm import InputError, read_positions
from sgdlm.books import Book, History
from tests.support.listings import DAYS, SHARES, closes, dollars, facts

CLOSES = closes()
HEADERS = [
    "Symbol ISIN Exchange Quantity Price Currency Market_Value Weight_(%) Total Cash As_of",
    "Ticker ISIN Exchange Shares Last_Price Ccy Value %_of_Account Account_Total Cash As_of",
    "Kürzel ISIN Börse Stück Kurs Währung Kurswert Gewichtung_(%) Summe Barbestand Stichtag",
    "Symbole ISIN Bourse Quantité Cours Devise Valorisation Poids_(%) Total Liquidités Date",
]
KEYS = "symbol isin exchange quantity price currency value weight total cash dated".split()  # noqa: SIM905
FAULTS = ["quantity", "other company", "currency", "missing row", "twice", "multiplier"]


@pytest.fixture(scope="module")
def models():
    """With every fact, with no ISINs, and as an earlier release stored it: with no currencies."""
    ways = {"whole": {}, "no ISINs": {"isins": False}, "old": {"isins": False, "currencies": False}}
    return {k: History.of(CLOSES, currency="USD", series=facts(**v)) for k, v in ways.items()}


def written(draw, fault=None):
    """A file, the day of its figures, and the dollars in each series that it truly holds."""
    day, account = draw.choice([DAYS[-1], DAYS[-1], DAYS[20]]), draw.choice(["USD", "EUR", "GBP"])
    close = CLOSES.loc[str(day)]
    rates, naming = dollars(close), draw.choice(["own", "bloomberg", "reuters", "isin", "exchange"])
    valued, in_pounds = draw.choice(["local", "account", "weight"]), draw.random() < 0.5
    held = {s: draw.randint(30, 900) * 10 for s in draw.sample(sorted(SHARES), draw.randint(3, 8))}
    if draw.random() < 0.3:
        held[min(held)] = -draw.randint(1, 20)
    truth = {s: count * close[s] * rates[SHARES[s].unit] for s, count in held.items()}
    cash = draw.randint(1, 9000) * (valued != "weight")
    whole = sum(truth.values()) + cash * rates[account]

    rows, victim = [], max(truth, key=truth.get)
    for symbol, count in held.items():
        share, price = SHARES[symbol], close[symbol]
        unit, is_victim = share.unit, symbol == victim
        if unit == "GBp" and in_pounds:
            unit, price = "GBP", price / 100
        name = {"own": symbol, "bloomberg": share.bloomberg, "reuters": share.reuters}
        lots = [count] if count < 20 or draw.random() < 0.7 else [count - 10, 10]
        for lot in lots * (1 + (is_victim and fault == "twice")):
            worth = lot * price * rates[unit]
            row = {"symbol": name.get(naming, share.ticker), "isin": share.isin, "quantity": lot}
            row |= {"exchange": share.exchange, "price": price, "weight": 100 * worth / whole}
            row |= {"currency": "GBX" if unit == "GBp" else unit}
            row["value"] = lot * price if valued == "local" else worth / rates[account]
            if is_victim and fault == "quantity":
                row["quantity"] = round(lot * draw.choice([0.5, 1.1, 10]))
            elif is_victim and fault == "multiplier":
                row["quantity"], row["price"] = lot / 10, price * 10
            elif is_victim and fault == "currency":
                row["currency"] = "EUR" if unit == "USD" else "USD"
            elif is_victim and fault == "other company":
                row |= {"price": price * 1.12, "value": row["value"] * 1.12, "isin": "AU000000ZZZ1"}
                row["weight"] *= 1.12
            rows += [] if is_victim and fault == "missing row" else [row]
    if cash:
        name = {"symbol": "cash", "currency": account}
        rows.append(name | {"value": cash, "weight": 100 * cash * rates[account] / whole})

    columns = ["quantity", "currency", "weight" if valued == "weight" else "value"]
    columns += [naming] * (naming in ("isin", "exchange"))
    columns += [each for each in ("price", "weight") if each not in columns and draw.random() < 0.6]
    # Only a total or the weights can show a row that is missing, or one that is there twice.
    needs_total = fault in ("missing row", "twice")
    if valued == "account" and (needs_total or draw.random() < 0.5):
        rows.append({"symbol": "total", "value": whole / rates[account], "weight": 100})
    elif needs_total:
        return written(draw, fault)
    draw.shuffle(columns)
    unit = f" ({account})" if valued == "account" else ""
    text = laid_out(draw, ["symbol", *columns], rows, day, unit)
    return text, day, truth | ({"cash": cash * rates[account]} if cash else {})


def laid_out(draw, columns, rows, day, unit):
    words = dict(
        zip(KEYS, (w.replace("_", " ") for w in draw.choice(HEADERS).split()), strict=True)
    )
    delimiter, grouped = draw.choice(",;\t"), "," * (draw.random() < 0.5)
    marks = str.maketrans(",.", ".,") if delimiter == ";" else {}

    def cell(row, column):
        value = row.get(column, "")
        if isinstance(value, str):
            return words[value] if value in ("total", "cash") else value
        digits = {"quantity": 0 if value == int(value) else 1, "price": 6, "weight": 4}
        return f"{value:{grouped}.{digits.get(column, 2)}f}".translate(marks)

    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    if day != DAYS[-1] or draw.random() < 0.5:
        writer.writerows([[words["dated"], day.isoformat()], []])
    writer.writerow([words[each] + unit * (each == "value") for each in columns])
    writer.writerows([cell(row, each) for each in columns] for row in rows)
    return text.getvalue()


def read(history, text, day, draw):
    """The dollars in each series and in cash on that day, and all that the answer warns of."""
    data = text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"]))
    book = Book(history, read_positions(data))
    risk = book.risk(day)
    found = {name: each.value for name, each in risk.positions.items() if name in SHARES}
    if abs(cash := risk.value - sum(found.values())) > 1e-6:
        found["cash"] = cash
    return found, risk.warnings


@pytest.mark.parametrize("model", ["whole", "no ISINs", "old"])
def test_a_correct_file_is_read_to_the_cent_and_raises_no_flag(models, model):
    for seed in range(70):
        text, day, truth = written(draw := random.Random(seed))
        found, warnings = read(models[model], text, day, draw)
        assert found == pytest.approx(truth, abs=0.005), (seed, text, warnings)
        assert warnings == [], (seed, text)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_file_is_never_silently_wrong(models, fault):
    # Where the model has no currencies, nothing can contradict the file's.
    flagged, known = 0, sorted(models.keys() - {"old"} if fault == "currency" else models)
    for seed in range(30):
        text, day, truth = written(draw := random.Random(seed), fault)
        try:
            found, warnings = read(models[draw.choice(known)], text, day, draw)
        except InputError:
            continue
        flagged += bool(warnings)
        assert warnings or found == pytest.approx(truth, abs=0.005), (seed, text)
    assert flagged > 10
