"""A model's inputs, worked out from plain steps with none of the service's code."""

from dataclasses import dataclass, field

import pandas as pd

from tests.support.remote import Remote

START = ""


@dataclass
class Inputs:
    """Series go by the symbol that they first had, and dates are ISO text."""

    first: list[str]
    days: dict[str, dict[str, float]] = field(default_factory=dict)
    changes: list[list] = field(default_factory=list)
    """Each is the date of the close that it follows, a kind and two terms."""
    joins: dict[str, str] = field(default_factory=dict)
    """For a series whose past was filled in, the first close that has it."""
    books: dict[tuple[str, str], dict[str, float]] = field(default_factory=dict)
    settings: dict = field(default_factory=dict)
    news: list[list] = field(default_factory=list)
    """Each is the close after which it was known, an intervention's name, and any fields."""
    predictors: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)

    @classmethod
    def after(cls, symbols, steps):
        inputs = cls(list(symbols))
        for name, *terms in steps:
            getattr(inputs, name)(*terms)
        return inputs

    def price(self, date, series, price):
        self.days.setdefault(date, {})[series] = price

    def withdraw(self, date):
        del self.days[date]
        for change in (*self.changes, *self.news):
            change[0] = max((day for day in self.days if day <= change[0]), default=START)

    def change(self, kind, subject, term=None):
        self.changes.append([max(self.days, default=START), kind, subject, term])

    def join(self, series):
        self.joins[series] = min(self.days)

    def hold(self, book, date, positions):
        self.books[book, date] = positions

    def release(self, book, date):
        del self.books[book, date]

    def rebuild(self, settings):
        self.settings = settings

    def intervene(self, known, name, fields):
        """News about a past day counts as known from the start."""
        if known == START:
            self.news = [each for each in self.news if each[1] != name]
        self.news.append([max((d for d in self.days if d <= known), default=START), name, fields])

    def interventions(self):
        last = {name: fields for _, name, fields in self.news}
        return {name: fields for name, fields in last.items() if fields}

    def predict(self, name, rows):
        for date, row in rows.items():
            self.predictors.setdefault(name, {}).setdefault(date, {}).update(row)

    def unpredict(self, name):
        del self.predictors[name]

    def symbols(self, on=None, removed=False):
        """Each series' symbol at the close `on`, or else now."""
        names = {each: each for each in self.first}
        names |= {each: each for each, date in self.joins.items() if not on or date <= on}
        for date, kind, series, symbol in self.changes:
            if on and date >= on:
                break
            if kind == "rename" or (kind == "add" and series not in names):
                names[series] = symbol or series
            elif kind == "remove" and not removed:
                del names[series]
        return names

    def eves(self):
        """The closes after which a series joins, leaves or is renamed."""
        joining = (
            max((day for day in self.days if day < date), default=START)
            for date in self.joins.values()
        )
        changed = (date for date, kind, *_ in self.changes if kind in ("add", "remove", "rename"))
        return {*joining, *changed}

    def portfolios(self):
        last = {name: kind for _, kind, name, _ in self.changes if kind in ("define", "drop")}
        return [name for name, kind in last.items() if kind == "define"]

    def written_to(self, http):
        """A new model that has had no correction, withdrawal or undo."""
        model = Remote(http, self.first, benchmark="INDEX", settings=self.settings)
        names, waiting, joins = {each: each for each in self.first}, {}, dict(self.joins)

        def send(method, route, body):
            if waiting:
                model.load(pd.DataFrame.from_dict(waiting, orient="index"), wait=0)
                waiting.clear()
            if route:
                model.send(method, route, body, wait=0)

        def tell(name, fields):
            send(None, None, None)
            model.ask("DELETE", f"/interventions/{name}")
            if fields and (symbol := (names | {"*": "*"}).get(fields["symbols"])):
                send("PUT", f"/interventions/{name}", fields | {"symbols": [symbol]})

        for name, rows in self.predictors.items():
            table = pd.DataFrame.from_dict(rows, orient="index")
            send("POST", f"/predictors/{name}", table.to_csv(index_label="date"))
        for date in (START, *sorted(self.days)):
            for series in [each for each, day in joins.items() if day <= date]:
                names[series] = series
                send("PATCH", "/symbols", {"add": [series]})
                del joins[series]
            if date:
                waiting[date] = {names[k]: v for k, v in self.days[date].items() if k in names}
            for _, name, fields in (each for each in self.news if each[0] == date):
                tell(name, fields)
            for _, kind, subject, term in (each for each in self.changes if each[0] == date):
                if kind != "add" or subject not in names:
                    send(*request_for(kind, subject, term, names))
                if kind in ("add", "rename"):
                    names[subject] = term or names.get(subject, subject)
                elif kind == "remove":
                    del names[subject]
        send(None, None, None)
        return model

    def state_books(self, model):
        names = self.symbols(removed=True)
        for (book, date), held in sorted(self.books.items()):
            if date <= max(self.days):
                positions = {names.get(series, series): size for series, size in held.items()}
                model.send("PUT", f"/books/{book}", {"positions": positions, "date": date}, wait=0)


def request_for(kind, subject, term, names):
    symbol = names.get(subject, subject)
    if kind in ("define", "drop"):
        return "PUT" if term else "DELETE", f"/portfolios/{subject}", term
    body = {
        "add": {"add": [symbol]},
        "remove": {"remove": [symbol]},
        "rename": {"rename": {symbol: term}},
        "describe": {"series": {symbol: term}},
    }
    return "PATCH", "/symbols", body[kind]
