"""A made-up market in which everything goes wrong once, and what its user does about it.

Only `record` uses this. Tests read the stored story, which no change to the simulator can reach.
"""

import exchange_calendars
import numpy as np
import pandas as pd

from sgdlm.research.simulate import INDEX, simulated_returns

DAYS = 520
CALENDAR = "XNYS"
# Each stock is named after what happens to it.
STOCKS = "GAPS PAYS SPLITS TYPOS CRASH FROZEN THIN TWIN PAIR CALM WILD LATE".split()  # noqa: SIM905
SYMBOLS = [INDEX, *STOCKS[:-1]]
_SKIPPED, _FILLED_FORWARD = 140, 170

PORTFOLIOS = {
    "long": {
        "long_only": True,
        "max_weight": 0.3,
        "bounds": {"GAPS": {"min_weight": 0.05}},
        "groups": {"risky": {"symbols": ["CRASH", "WILD", "FROZEN"], "max_weight": 0.2}},
    },
    "slow": {"max_leverage": 1.3, "max_turnover": 0.05, "cost_aversion": 20, "risk_level": 0.95},
    "paper": {"rule": "P5"},
    # Impossible on the days when few series can be traded.
    "tight": {"long_only": True, "max_weight": 0.115},
}
# What is done after the close of each day.
_CHANGES = {
    200: {"symbols": {"add": ["LATE"]}},
    230: {"holdings": ["long", {"GAPS": 0.4, "PAYS": 0.3, "FROZEN": 0.2}]},
    290: {"symbols": {"rename": {"GAPS": "MENDED"}}},
    310: {"define": ["target", {"target_return": 0.2, "long_only": True, "cost": 0.002}]},
    330: {"symbols": {"remove": ["FROZEN"]}},
    400: {"drop": "target"},
    470: {"holdings": ["slow", {"MENDED": 0.5, "LATE": 0.9, "WILD": -0.4}]},
    505: {"symbols": {"remove": ["PAIR"], "rename": {"CALM": "QUIET"}}},
}


def story():
    """The closes and the changes between them, in order, as the bodies of their requests."""
    prices, splits, dividends = _prices()
    steps = [{"define": [name, definition]} for name, definition in PORTFOLIOS.items()]
    names = {symbol: symbol for symbol in SYMBOLS}
    for day, (date, row) in enumerate(prices.iterrows()):
        closes = {new: float(f"{row[old]:.12g}") for old, new in names.items() if row[old] > 0}
        close = {"date": str(date.date()), "closes": closes}
        close |= {"splits": splits.get(day, {}), "dividends": dividends.get(day, {})}
        if day != _SKIPPED:
            steps.append({"close": close})
        if change := _CHANGES.get(day):
            steps.append(change)
            asked = change.get("symbols", {})
            names = {
                old: asked.get("rename", {}).get(new, new)
                for old, new in names.items()
                if new not in asked.get("remove", [])
            } | {symbol: symbol for symbol in asked.get("add", [])}
    return steps


def _returns():
    random = np.random.default_rng(12)
    returns = simulated_returns(len(STOCKS) + 1, DAYS, 12).set_axis([INDEX, *STOCKS], axis=1)
    returns = returns.reset_index(drop=True)
    for place, stock in enumerate(STOCKS):
        earnings = np.arange(10 + 4 * place, DAYS, 63)
        returns.loc[earnings, stock] += random.choice([-0.08, 0.08], len(earnings))
    returns["PAIR"] = returns["PAYS"] + random.normal(0, 0.0008, DAYS)
    returns.loc[100:300, "TWIN"] = returns.loc[100:300, "SPLITS"]
    returns.loc[:250, "CALM"] *= 0.02
    returns.loc[380:440, "WILD"] *= 9
    returns.loc[425, "WILD"] = np.log(0.25)
    # A fall of many sigmas; one that looks like a split until the next day; one beyond belief.
    returns.loc[[150, 270, 271, 450], "CRASH"] = np.log([0.62, 0.5, 0.8, 0.035])
    returns.loc[485, "CRASH"] = np.log(5.6)
    returns.loc[260, "CALM"] = np.log(8.95)  # too far from any split
    returns.loc[350:365] *= 3.5
    returns.loc[352] -= 0.25
    return returns


def _prices():
    prices = 100 * np.exp(_returns().cumsum())
    splits = {90: {"PAYS": 3.0}, 216: {"GAPS": 2.0}, 391: {"PAYS": 2.0}, 460: {"PAIR": 1.0}}
    for symbol, day, factor in [
        *[("PAYS", 90, 1 / 3), ("GAPS", 216, 1 / 2), ("PAYS", 390, 1 / 2), ("PAIR", 460, 1 / 2)],
        *[("SPLITS", 70, 1 / 2), ("SPLITS", 320, 10), ("SPLITS", 352, 1 / 4)],
        *[("SPLITS", 498, 1 / 3), ("TYPOS", 180, 100), ("TYPOS", 410, 1 / 400)],
    ]:
        prices.loc[day:, symbol] *= factor
    for day, factor in {80: 10, 125: 1.4, 240: 0.01, 241: 30, 300: 0.72, 510: 7}.items():
        prices.loc[day, "TYPOS"] *= factor
    dividends = {day: {"PAYS": round(0.01 * prices.PAYS[day], 2)} for day in range(30, DAYS, 60)}
    dividends[212] = {"GAPS": 0.5}
    for day, paid in dividends.items():
        for symbol, amount in paid.items():
            prices.loc[day:, symbol] *= 1 - amount / prices[symbol][day]

    prices.loc[[40, 41, *range(110, 114), *range(240, 275)], "FROZEN"] = np.nan
    still = np.random.default_rng(13).random(DAYS) < np.where(np.arange(DAYS) < 300, 0.6, 0.1)
    prices.loc[still & (prices.index > 0), "THIN"] = np.nan
    prices = prices.ffill()
    prices.loc[_FILLED_FORWARD] = prices.loc[_FILLED_FORWARD - 1]
    prices.loc[[20, 65, 66, 67, *range(130, 137), *range(205, 228), 499], "GAPS"] = np.nan
    prices.loc[[66, 160, 161], ["TWIN", INDEX]] = np.nan
    prices.loc[[190, *range(280, 288)], "SPLITS"] = np.nan
    prices.loc[:24, "WILD"] = np.nan
    prices.loc[430:495, "TWIN"] = np.nan

    sessions = exchange_calendars.get_calendar(CALENDAR, start="2021-01-04").sessions
    prices.index = sessions.union(pd.DatetimeIndex(["2021-07-05"]))[:DAYS]  # a holiday
    return prices, splits, dividends
