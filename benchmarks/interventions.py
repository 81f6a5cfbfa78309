"""Interventions and predictors on simulated prices, whose truth is known: their worth and cost.

python -m benchmarks.interventions [--series 25] [--days 1500] [--seeds 4]
"""

import argparse
import time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sgdlm import Model
from sgdlm.research.simulate import INDEX, simulated_returns

_BURN_IN, _FACTOR, _QUARTER, _SLOPE = 250, 4.0, 63, 0.003


def with_results(quiet: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, np.ndarray, list[dict]]:
    """Each stock reports once a quarter, with heavy-tailed news. Also where, and the calendar."""
    random = np.random.default_rng([seed, 1])
    first = random.integers(_QUARTER, size=quiet.shape[1])
    reports = (np.arange(len(quiet))[:, None] % _QUARTER == first) & (quiet.columns != INDEX)
    news = random.standard_t(6, quiet.shape) * np.sqrt((_FACTOR**2 - 1) * 4 / 6)
    calendar = [
        {"date": quiet.index[day], "symbols": quiet.columns[stock], "volatility": _FACTOR}
        for day, stock in zip(*reports.nonzero(), strict=True)
    ]
    return quiet + reports * news * quiet.std().to_numpy(), reports, calendar


def forecasts(returns: pd.DataFrame, calendar: list[dict]) -> np.ndarray:
    """Days by series: whether inside the 95% interval, whether below 1%, and the volatility."""
    model, days = Model(returns.columns, INDEX), []
    model.set_interventions(calendar)
    for _, row in returns.iterrows():
        forecast = model.forecast()
        worst, lower, upper = forecast.quantiles([0.01, 0.025, 0.975])
        days.append([row.between(lower, upper), row < worst, forecast.volatility])
        model.update(row)
    return np.array(days, float)[_BURN_IN:].swapaxes(0, 1)


def announcements(quiet: pd.DataFrame, seed: int) -> dict[tuple[str, str], float]:
    (returns, reports, calendar), found = with_results(quiet, seed), {}
    reports, usual = reports[_BURN_IN:], forecasts(quiet, [])[2]
    for name, told in ("with the calendar", calendar), ("without", []):
        inside, breached, volatility = forecasts(returns, told)
        found[name, "in the 95% interval"] = inside[reports].mean()
        found[name, "below the 1% quantile"] = breached[reports].mean()
        found[name, "other days' volatility ÷ no news"] = (volatility / usual)[~reports].mean()
    return found


def slopes(quiet: pd.DataFrame, seed: int) -> list[float]:
    """Each stock's error in a planted slope, in its standard errors."""
    signal = quiet * 0 + np.random.default_rng([seed, 2]).standard_normal(quiet.shape)
    model = Model(quiet.columns, INDEX)
    model.run(quiet + _SLOPE * signal.shift(fill_value=0), predictors={"signal": signal})
    rows = pd.concat(map(model.coefficients, quiet.columns)).set_index("name").loc["signal"]
    return list((rows["coefficient"] - _SLOPE) / rows["standard_error"])


def cost(quiet: pd.DataFrame) -> pd.Series:
    """The median day with its forecast, over that of a plain model that takes turns with them."""
    returns, _, calendar = with_results(quiet, 0)
    signal = quiet * 0 + np.random.default_rng(0).standard_normal(quiet.shape)
    given = {"plain": {}, "a calendar": {"interventions": calendar}}
    given["a predictor"] = {"predictors": {"signal": signal}}
    models, seconds = {name: Model(quiet.columns, INDEX) for name in given}, []
    for name, model in models.items():
        model.run(returns[:_BURN_IN], **given[name])
    for date in quiet.index[_BURN_IN : _BURN_IN + 2 * _QUARTER]:
        row, known, times = returns.loc[date].to_numpy(), signal.loc[date].to_numpy(), []
        for name, model in models.items():
            start = time.process_time()
            model.update(row, predictors=known if name == "a predictor" else None, date=date)
            model.forecast().covariance  # noqa: B018
            times.append(time.process_time() - start)
        seconds.append(times)
    medians = pd.Series(np.median(seconds, axis=0), list(models))
    return (medians[1:] / medians["plain"]).round(2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=25)
    parser.add_argument("--days", type=int, default=1500)
    parser.add_argument("--seeds", type=int, default=4, help="0 measures only the cost")
    options = parser.parse_args()
    markets = [simulated_returns(options.series, options.days, n) for n in range(options.seeds)]
    with threadpool_limits(1):
        if markets:
            found = pd.DataFrame(map(announcements, markets, range(len(markets)))).mean()
            print(pd.Series(dict(found)).unstack().round(4).to_string())
            errors = np.concatenate([*map(slopes, markets, range(len(markets)))])
            print(f"{len(errors)} slopes, {np.mean(abs(errors) < 2):.1%} within 2 standard errors")
        print(f"A day ÷ a plain one's\n{cost(simulated_returns(options.series, 750)).to_string()}")


if __name__ == "__main__":
    main()
