"""What the third release's service is told and asked: a firm's funds, their limits, and mistakes.

Only `record` uses the requests. Tests repeat the stored ones.
"""

import json
from contextlib import contextmanager

import exchange_calendars
import numpy as np

from sgdlm.research.simulate import INDEX, simulated_returns
from tests.support.receivers import Receiver, mail_server
from tests.support.stack import eventually

FUND, QUEUED = "/v1/models/fund", "/v1/models/queued"
EXPORTED = "fund", "queued"
_SESSIONS = exchange_calendars.get_calendar("XNYS", start="2024-01-02").sessions
DAYS = list(_SESSIONS[:96].strftime("%Y-%m-%d"))
# Places in DAYS: where the books begin, where closes come one by one, and the first not stored.
_HELD, _DAILY, _SAVED = 76, 82, 92
_SPLITS = {DAYS[_DAILY + 3]: {"CHIPS": 2}}
_SERIES = {
    "BANK": {"tags": {"sector": "Finance"}},
    "CHIPS": {"tags": {"sector": "Technology"}},
    "PARIS": {"currency": "EUR", "tags": {"sector": "Finance"}},
    "EURO": {"exchange_rate": "EUR/USD"},
    "FEAR": {"implied_volatility_of": INDEX},
    "SHORT": {"kind": "rate", "tenor": 2},
    "LONG": {"kind": "rate"},
    "SWAP": {"kind": "rate", "tenor": 5, "curve": "swaps"},
}
_PUT = {"type": "put", "strike": 95, "expiry": "2024-12-20"}
_BOND = {"coupon": 4, "maturity": "2031-03-01"}
# It expires, and the forward settles, after the database is saved.
_CALL = {"type": "call", "strike": 90, "expiry": DAYS[_SAVED + 1], "style": "american"}
_FORWARD = {"buy": {"USD": 55_000}, "sell": {"EUR": 50_000}, "settles": DAYS[_SAVED + 2]}
_BOOKS = {
    "growth": {
        "positions": {"BANK": 1000, "CHIPS": 600, "Art": {"value": 9000, "unmodelled": "a print"}},
        "cash": 20_000,
    },
    "hedged": {
        "positions": {
            "PARIS": 500,
            "Put": {"series": INDEX, "quantity": 4, "multiplier": 100, "price": 4, "option": _PUT},
            "Call": {"series": "BANK", "quantity": -2, "multiplier": 100, "option": _CALL},
            "Note": {"quantity": 1e5, "price": 98.5, "bond": _BOND},
            "Hedge": {"forward": _FORWARD},
        },
        "cash": {"USD": 5000, "EUR": 8000},
    },
    "firm": {
        "positions": {"Growth": {"book": "growth"}, "Hedged": {"book": "hedged", "quantity": 0.5}},
        "currency": "EUR",
    },
}
_LIMITS = {
    "growth/limits/sectors": {"measure": "weight", "by": "sector", "max": 0.3},
    "growth/limits/ended": {"measure": "gross-exposure", "max": 0.5},
    "growth/limits/beta": {"measure": "beta", "min": 0, "max": 3, "relative_to": INDEX},
    "growth/limits/ucits": {"preset": "ucits-absolute"},
    "firm/limits/loss": {"measure": "expected-shortfall", "max": 2, "relative_to": "growth"},
}
_ALERTS = {
    "risk": {"when": "value-at-risk", "book": "firm", "above": 1, "notify": ["hook", "mail"]},
    "limits": {"when": "limit", "book": "growth", "notify": ["hook"]},
    "broken": {"when": "failure", "notify": ["gone", "busy"]},
    "breaches": {"when": "breach", "book": "growth", "notify": ["hook"]},
}
_CALENDAR = (
    "date,symbol,volatility,mean,forget,note\n"
    f"{DAYS[_DAILY + 2]},CHIPS,3,0.01,,Results\n"
    f"{DAYS[_SAVED + 1]},BANK,2,,0.5,A merger\n"
)


def _prices():
    random, size = np.random.default_rng(31), len(DAYS)
    names = [INDEX, "BANK", "CHIPS", "PARIS", "OIL"]
    returns = simulated_returns(len(names), size, 31).set_axis(names, axis=1).set_axis(DAYS)
    returns.loc[DAYS[_DAILY + 2], "CHIPS"] += 0.06
    returns["FEAR"] = -4 * returns[INDEX] + random.normal(0, 0.03, size)
    returns["EURO"] = random.normal(0, 0.004, size)
    prices = 100 * np.exp(returns.cumsum())
    prices[["FEAR", "EURO"]] *= [0.18, 0.011]
    prices.loc[DAYS[_DAILY + 3] :, "CHIPS"] /= 2
    prices.loc[DAYS[40], "OIL"] *= 100
    shared = random.normal(0, 0.03, size)
    for symbol, start in {"SHORT": 4.4, "LONG": 4.0, "SWAP": 4.2}.items():
        prices[symbol] = start + (shared + random.normal(0, 0.02, size)).cumsum()
    return prices.round(6)


PRICES = _prices()
_MOMENTUM = np.log(PRICES[["BANK", "CHIPS", "PARIS"]]).diff(5).dropna().round(6)
_SLOPE = (PRICES.LONG - PRICES.SHORT).round(6).to_frame("value")
_FEW = PRICES[[INDEX, "BANK", "CHIPS", "SHORT"]]


def _file(route, table):
    return "POST", route, table.to_csv(index_label="date")


def _close(day, model=FUND, prices=PRICES):
    close = {"date": DAYS[day], "closes": prices.iloc[day].to_dict()}
    return "POST", f"{model}/closes", close | {"splits": _SPLITS.get(DAYS[day], {})}


def _correction(day, symbol):
    closes = {symbol: round(1.02 * PRICES[symbol].iloc[day], 6)}
    return "PATCH", f"{FUND}/closes/{DAYS[day]}", {"closes": closes}


def _undo(http, action=None):
    """Of the latest write, or of the latest with that `action`."""
    entries = http.get(f"{FUND}/activity?limit=1000").json()["entries"]
    entry = next(each["id"] for each in entries if action in (None, each["action"]))
    return "POST", f"{FUND}/activity/{entry}/undo"


def are_sent(http, model=FUND):
    entries = http.get(f"{model}/alert-log").json()["entries"]
    return all(each["status"] != "pending" for entry in entries for each in entry["deliveries"])


@contextmanager
def surroundings():
    """A hook that takes all, one that is gone, one that is busy, and mail with a bad address."""
    with Receiver() as hook, Receiver() as gone, Receiver() as busy, mail_server() as mail:
        busy.reply = lambda _: (429, {"retry-after": "3600"})
        gone.reply = lambda _: (410, {})
        mail.refusals["left@example.com"] = "550 No such user"
        urls = {"hook": hook.url, "gone": gone.url, "busy": busy.url}
        yield {"notify": json.dumps(urls | {"mail": f"{mail.url},left@example.com"})}


def building(_, http):
    """The requests that make the database."""
    model = {"name": "fund", "symbols": list(PRICES), "benchmark": INDEX, "currency": "USD"}
    yield "POST", "/v1/models", model | {"series": _SERIES, "calendar": "XNYS"}
    yield _close(0)
    yield _file(f"{FUND}/history", PRICES[:12])
    yield "POST", f"{FUND}/rebuild", {"settings": {"core_parents": 4}}
    yield _file(f"{FUND}/predictors/momentum", _MOMENTUM[: DAYS[_DAILY]])
    yield _file(f"{FUND}/predictors/slope", _SLOPE)
    rates = {"date": DAYS[8], "symbols": ["SHORT", "LONG"], "volatility": 2}
    yield "PUT", f"{FUND}/interventions/rates", rates
    yield "POST", f"{FUND}/series", "symbol,tenor\nLONG,10Y\n"
    yield _file(f"{FUND}/history", PRICES[:_DAILY])
    yield from _funds()
    yield from _mistakes(http)
    eventually(lambda: are_sent(http))

    yield "POST", "/v1/models", {"name": "queued", "symbols": list(_FEW), "benchmark": INDEX}
    yield _file(f"{QUEUED}/history", _FEW[:30])
    # The second of these makes the first impossible, and the third saves an outline that says so.
    yield "PUT", f"{QUEUED}/portfolios/equal/holdings", {"weights": {"SHORT": 0.5}}
    yield "POST", f"{QUEUED}/series", "symbol,kind\nSHORT,rate\n"
    yield "DELETE", f"{QUEUED}/portfolios/neutral"


def _funds():
    for name, holdings in _BOOKS.items():
        yield "PUT", f"{FUND}/books/{name}", holdings | {"date": DAYS[_HELD]}
    for route, terms in _LIMITS.items():
        yield "PUT", f"{FUND}/books/{route}", terms | {"date": DAYS[_HELD + 2]}
    for name, rule in _ALERTS.items():
        yield "PUT", f"{FUND}/alerts/{name}", rule
    yield "POST", f"{FUND}/alerts/broken/test"
    yield "PUT", f"{FUND}/portfolios/views", {"rule": "mean-variance", "long_only": True}
    yield "PUT", f"{FUND}/portfolios/views/views", {"expected_returns": {"OIL": 0.3}}
    yield "PUT", f"{FUND}/portfolios/views/holdings", {"weights": {"OIL": 0.5, "BANK": 0.3}}
    # Of an exact copy the tracking error would be rounding, which no other machine repeats.
    copy = {"rule": "tracking", "track": "growth", "max_weight": 0.4}
    yield "PUT", f"{FUND}/portfolios/copy", copy
    yield "POST", f"{FUND}/interventions", _CALENDAR
    yield _file(f"{FUND}/predictors/momentum", _MOMENTUM[DAYS[_DAILY] :])
    for day in range(_DAILY, _SAVED - 2):
        yield _close(day)
    yield "DELETE", f"{FUND}/books/growth/limits/ended"


def _mistakes(http):
    # Each of these restates days that were published.
    yield _correction(_DAILY + 1, "BANK")
    restated = _BOOKS["growth"] | {"cash": 30_000, "date": DAYS[_DAILY + 4]}
    yield "PUT", f"{FUND}/books/growth", restated
    yield _correction(_DAILY, "CHIPS")
    yield _undo(http)
    yield "DELETE", f"{FUND}/revisions/{http.get(FUND).json()['revision'] - 1}"
    # The change that followed this close is moved to the one before.
    yield _close(_SAVED - 2)
    yield "DELETE", f"{FUND}/portfolios/equal"
    yield "DELETE", f"{FUND}/closes/{DAYS[_SAVED - 2]}"
    yield _close(_SAVED - 1)
    yield "PATCH", f"{FUND}/symbols", {"remove": ["OIL"]}
    yield _undo(http)
    # These are undone after the database has been opened.
    yield _correction(_SAVED - 4, "PARIS")
    yield (
        "PUT",
        f"{FUND}/books/growth/limits/sectors",
        _LIMITS["growth/limits/sectors"] | {"max": 1},
    )
    yield "PUT", f"{FUND}/alerts/breaches", _ALERTS["breaches"] | {"notify": ["mail"]}


def queueing():
    """What is written while no worker runs, and so is saved before it has been processed."""
    for shares in 100, 250:
        yield "PUT", f"{QUEUED}/books/main?", {"positions": {"BANK": shares}, "date": DAYS[26]}
    nested = {"positions": {"Main": {"book": "main"}}, "benchmark": "main", "date": DAYS[27]}
    yield "PUT", f"{QUEUED}/books/all?", nested
    file = f"Date,Symbol,Quantity\n{DAYS[28]},CHIPS,40\n"
    yield "POST", f"{QUEUED}/books/filed/file?", file
    yield "PUT", f"{QUEUED}/alerts/broken?", {"when": "failure", "notify": ["hook"]}
    yield "POST", f"{QUEUED}/alerts/broken/test?"


def reading():
    """Every way of reading what was stored."""
    for route in ("alerts", "portfolios", "portfolios/views/views", "portfolios/views/holdings"):
        yield "GET", f"{FUND}/{route}"
    for route in ("predictors", "predictors/momentum", "predictors/slope", "interventions/rates"):
        yield "GET", f"{FUND}/{route}"
    for route in ("growth/statements", "hedged", "hedged/matches", "firm"):
        yield "GET", f"{FUND}/books/{route}"
    for query in ("revision=1", f"date={DAYS[_DAILY + 1]}"):
        yield "GET", f"{FUND}/forecast?horizon=10&{query}"
    for day in (_HELD, _DAILY + 1, _DAILY + 5):
        for route in ("books?", "books?published=true&", "books/growth/limits?", "overview?"):
            yield "GET", f"{FUND}/{route}date={DAYS[day]}"
    yield "GET", f"{FUND}/closes/{DAYS[_DAILY + 1]}"
    yield "GET", f"{FUND}/coefficients/BANK?start={DAYS[_DAILY]}"
    yield "GET", f"{FUND}/churn?start={DAYS[_DAILY]}"
    yield "GET", f"{FUND}/graph?by=sector"
    yield "GET", f"{FUND}/paths?horizon=3&draws=2&seed=1"
    yield "GET", f"{FUND}/books/growth/backtest?level=0.95"
    yield "GET", f"{FUND}/books/growth/risk?horizon=10&factors={INDEX},hedged"
    yield "GET", f"{FUND}/books/hedged/ladder"
    yield "POST", f"{FUND}/books/growth/what-if?", {"trades": {"CHIPS": 4000}}
    yield "POST", f"{FUND}/books/firm/stress?", {"moves": {INDEX: "-20%", "LONG": "+100bp"}}
    yield from _latest()


def carrying_on(_, http):
    """The work that was waiting, undos of what the release wrote, a repeat, and new closes."""
    yield _close(30, QUEUED, _FEW)
    for query in ("", "&published=true"):
        yield "GET", f"{QUEUED}/books?date={DAYS[29]}{query}"
    for action in ("alert", "limit", "correction"):
        yield _undo(http, action)
    yield "GET", f"{FUND}/alerts/breaches"
    yield "GET", f"{FUND}/closes/{DAYS[_SAVED - 4]}"
    yield _close(_SAVED - 1)
    yield _close(_SAVED)
    yield _file(f"{FUND}/history", PRICES[_SAVED - 1 :])
    yield from _latest()


def correcting(*_):
    """A replay from the first close, which needs all of the log."""
    yield _correction(1, "BANK")
    yield from _latest()


def _latest():
    yield "GET", FUND
    for route in (
        *("activity", "revisions", "alerts/risk", "alerts/limits", "alert-log", "interventions"),
        *(f"stress?start={DAYS[_DAILY]}", "forecast", "forecast?horizon=10", "covariance"),
        *("calibration", "anomalies", "coefficients/CHIPS", "returns/CHIPS?days=12"),
        *("books", "books?published=true"),
    ):
        yield "GET", f"{FUND}/{route}"
    for name in ("min-variance", "neutral", "views", "copy"):
        yield "GET", f"{FUND}/weights/{name}"
    for route in (
        *("growth/limits", "growth/backtest", "growth/backtest?published=true"),
        *("hedged/risk", "firm/risk", "firm/limits", "firm/profit?by=sector"),
    ):
        yield "GET", f"{FUND}/books/{route}"
