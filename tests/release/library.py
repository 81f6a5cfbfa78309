"""Plays the stored story on a desk, and reads off everything that a user of the library sees.

The release and the present code both run this, so it uses released names only.
"""

import datetime as dt
from dataclasses import asdict

import numpy as np

from sgdlm import Definition, Settings, portfolio_risk, scenario
from sgdlm.desk import Desk
from sgdlm.market import Close

_IN_FULL_EVERY = 40
_DAY = "log_score", "observed", "entropy", "stress", "level", "ess"
_ALLOCATION = (
    *("weights", "trades", "exits", "expected_return", "volatility", "model_volatility"),
    *("value_at_risk", "expected_shortfall", "turnover", "cost", "value", "net_return", "note"),
)
_RISK = "expected_return", "volatility", "value_at_risk", "expected_shortfall", "beta"


def new_desk(story, run):
    """Settings that were stored without a version are of version 1."""
    options = dict(run.get("options", {}))
    interventions = options.pop("interventions", None)
    desk = Desk(
        story["symbols"],
        benchmark=story["benchmark"],
        calendar=story["calendar"],
        settings=Settings.model_validate(run["settings"]),
        **options,
    )
    if interventions:
        desk.set_interventions(interventions)
    return desk


def play(desk, steps):
    """Yield the date and the account of each close: in full now and then, and at the last."""
    last = [step["close"] for step in steps if "close" in step][-1]
    for step in steps:
        match step:
            case {"close": close}:
                report = desk.step(_close(desk, close))
                in_full = close is last or report.date.toordinal() % _IN_FULL_EVERY == 0
                yield close["date"], in_detail(report) if in_full else _in_brief(report)
            case {"symbols": change}:
                for action in ("remove", "rename", "add"):
                    if action in change:
                        getattr(desk, action)(change[action])
            case {"define": [name, definition]}:
                desk.define(name, Definition.model_validate(definition))
            case {"holdings": [name, weights]}:
                desk.set_holdings(name, weights)
            case {"drop": name}:
                desk.drop(name)


def _close(desk, close):
    prices = np.array([close["closes"].get(symbol, np.nan) for symbol in desk.symbols])
    # Any number that is known at the close will do for a predictor.
    predictors = np.log(prices)[:, None] if desk.model.settings.external_predictors else None
    date = dt.date.fromisoformat(close["date"])
    return Close(date, prices, close["splits"], close["dividends"], predictors)


def _in_brief(report):
    """A few figures, which between them depend on all the others."""
    return {
        "day": report.day and _fields(report.day, _DAY),
        "interventions": report.day and [*map(asdict, report.day.interventions)],
        "status": " ".join(report.forecast.status),
        "total_volatility": float(report.forecast.volatility.sum()),
        "total_value_at_risk": sum(each.value_at_risk for each in report.allocations.values()),
        "total_value": sum(each.value for each in report.allocations.values()),
        "warnings": list(report.warnings),
    }


def in_detail(report):
    return _in_brief(report) | {
        "next_date": str(report.next_date),
        "move": report.move and _fields(report.move, ("log_returns", "spans", "growth")),
        "contributors": report.day and _plain(report.day.contributors),
        "forecast": moments(report.forecast),
        "ten_days": _fields(report.forecast.over(10), ("mean", "volatility")),
        "allocations": {k: _fields(each, _ALLOCATION) for k, each in report.allocations.items()},
        "calibration": report.calibration,
    }


def moments(forecast):
    names = "symbols", "horizon", "status", "mean", "covariance", "degrees_of_freedom"
    return _fields(forecast, names)


def answers(forecast):
    """Everything that can be asked of a forecast."""
    symbols = forecast.symbols
    weights = np.linspace(-0.1, 0.3, len(symbols))
    shocked = scenario(forecast, {symbols[0]: -0.05, symbols[2]: 0.02}, weights)
    parent = "symbol", "stage", "coefficient", "standard_error"
    term = "name", "coefficient", "standard_error"
    return moments(forecast) | {
        "quantiles": _plain(forecast.quantiles([0.01, 0.25, 0.975])),
        "sample": _plain(forecast.sample(3, seed=1)),
        "paths": _plain(forecast.paths(2, seed=1)),
        "coefficients": [_fields(each, term) for each in forecast.coefficients(symbols[2])],
        "parents": {s: [_fields(each, parent) for each in forecast.parents(s)] for s in symbols},
        "risk": _fields(portfolio_risk(forecast, weights, 0.975), (*_RISK, "contributions")),
        "scenario": _fields(shocked, ("mean", "volatility")) | _fields(shocked.risk, _RISK[:-1]),
    }


def outlook(model):
    return {str(horizon): answers(model.forecast(horizon)) for horizon in (1, 10)}


def _fields(value, names):
    return {name: _plain(getattr(value, name)) for name in names}


def _plain(value):
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    return None if value != value else value
