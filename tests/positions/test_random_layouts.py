"""Random books in random layouts are read to the cent, and one that is spoilt has a warning."""

import csv
import io
import random
from typing import NamedTuple

import pytest

from sgdlm import InputError, read_positions
from tests.positions.layouts import LANGUAGES

RATES = {"EUR": 1.0, "USD": 0.92, "GBP": 1.17, "JPY": 0.0061, "SEK": 0.087}  # in euros
TICKERS = "KO T SAP BP NOK ALL SUM LOW BRK.B 7203 0700.HK VOLV-B F MC TTE SAN".split()  # noqa: SIM905


class RandomHolding(NamedTuple):
    symbol: str
    bond: bool
    currency: str
    quantity: int
    price: float

    def in_euros(self, quantity):
        return round(quantity * self.price * RATES[self.currency] / (100 if self.bond else 1), 2)


def random_book(rng):
    book = []
    for at, symbol in enumerate(rng.sample(TICKERS, rng.randint(3, 8))):
        currency = rng.choice(list(RATES)) if at else "EUR"
        price = round(rng.uniform(5, 300) / RATES[currency], 2)
        quantity = rng.randint(2, 3000) * (-1 if at and rng.random() < 0.15 else 1)
        book.append(RandomHolding(symbol, False, currency, quantity, price))
    for at in range(rng.randint(0, 2)):
        price = round(rng.uniform(80, 110), 2)
        book.append(
            RandomHolding(f"XS000000000{at}", True, "EUR", 1000 * rng.randint(2, 90), price)
        )
    return book, round(rng.uniform(100, 9000), 2)


class RandomLayout:
    def __init__(self, rng):
        self.rng = rng
        words = rng.choice(list(LANGUAGES.values())).split(",")
        self.header, self.classes, (self.cash, self.total) = words[:5], words[5:7], words[7:]
        self.marks = rng.choice([",.", ".,", " ,", "'.", "_."])
        self.delimiter = rng.choice(",;\t")
        self.sections, self.subtotals, self.units, self.named, self.pence, self.titled = (
            rng.random() < 0.5 for _ in range(6)
        )
        self.lots = rng.choice(["", "dated", "repeated"])
        self.copies = rng.choice([1, 1, 2])
        self.order = [0, *rng.sample(range(1, 5), 4)]
        self.header[3] += " (EUR)" * self.named

    def number(self, size, places=2):
        text = f"{abs(size):,.{places}f}".translate(str.maketrans(",.", self.marks))
        return "-" * (size < 0) + text.replace("_", "")

    def row(self, name, quantity=None, price=None, value=None, currency=""):
        sizes = [(quantity, 0), (price, 2), (value, 2)]
        texts = ["" if size is None else self.number(size, places) for size, places in sizes]
        return self.arranged([name, *texts, currency], "Stk." * (quantity is not None))

    def arranged(self, cells, unit=""):
        beside = {1: [unit]} if self.units else {}
        return [cell for at in self.order for cell in (cells[at], *beside.get(at, []))]

    def rows_of(self, held, spoilt):
        pence = self.pence and held.currency == "GBP"
        price, currency = (held.price * 100, "GBX") if pence else (held.price, held.currency)
        parts = [held.quantity // 3 or 1]
        parts.append(held.quantity - parts[0])

        def row(name, quantity):
            shown = quantity * (10 if spoilt else 1)
            return self.row(name, shown, price, held.in_euros(quantity), currency)

        if self.lots == "repeated":
            return [row(held.symbol, part) for part in parts]
        dated = [row(f"2021-0{at}-15", part) for at, part in enumerate(parts, 1)]
        return [row(held.symbol, held.quantity), *dated * (self.lots == "dated")]

    def written(self, book, cash, lost=None, spoilt=None):
        rows = [["As of 28 March 2024"]] * self.titled + [self.arranged(self.header)]
        for bond, heading in enumerate(self.classes):
            section = [held for held in book if held.bond == bond]
            rows += [[heading]] * (self.sections and bool(section))
            for held in section:
                rows += self.rows_of(held, held is spoilt) * (held is not lost)
            if self.subtotals and section:
                rows.append(self.row(f"{self.total} {heading}", value=value_of(section)))
        rows.append(self.row(self.cash, value=cash, currency="EUR"))
        rows.append(self.row(self.total, value=value_of(book) + cash))
        file = io.StringIO()
        csv.writer(file, delimiter=self.delimiter).writerows(rows * self.copies)
        return file.getvalue().encode()


def value_of(book):
    return sum(held.in_euros(held.quantity) for held in book)


@pytest.mark.parametrize("seed", range(8))
def test_a_correct_file_is_read_to_the_cent_with_no_warning(seed):
    rng = random.Random(seed)
    for _ in range(15):
        (book, cash), layout = random_book(rng), RandomLayout(rng)
        statement = read_positions(data := layout.written(book, cash))
        read = {each.name: each for each in statement.holdings}
        assert read.pop(layout.cash).value == cash, data.decode()
        assert (list(read), statement.warnings) == ([held.symbol for held in book], ()), (
            data.decode()
        )
        for held, each in zip(book, read.values(), strict=True):
            own = (each.kind == "bond", each.currency, each.quantity, pytest.approx(each.price))
            assert own == held[1:], data.decode()
            assert (each.base_value or each.value) == pytest.approx(value_of([held]), abs=0.011)
        assert (statement.currency, statement.total) == (
            "EUR",
            pytest.approx(value_of(book) + cash),
        )


@pytest.mark.parametrize("fault", ["lost", "spoilt"])
def test_a_lost_row_or_a_wrong_quantity_is_never_silent(fault):
    rng, warned = random.Random(fault), 0
    for _ in range(60):
        (book, cash), layout = random_book(rng), RandomLayout(rng)
        data = layout.written(book, cash, **{fault: rng.choice(book)})
        try:
            statement = read_positions(data)
        except InputError:
            continue
        assert statement.warnings, data.decode()
        warned += 1
    assert warned > 50
