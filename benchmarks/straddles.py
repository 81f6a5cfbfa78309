"""How often straddles breach their value at risk, where no series gives their volatility.

python -m benchmarks.straddles FILE --benchmark SYMBOL [--stocks 8] [--days 1000]

Each is struck at the money with four months to run, and is replaced after three. Its volatility
follows the model's forecast, so this tests how well the draws foresee that, and no real premium.
"""

import datetime as dt

from benchmarks.inputs import load_prices, parser_for
from sgdlm import Book, History

_MODELLED, _HELD, _LIFE = 40, 60, dt.timedelta(days=120)


def main() -> None:
    parser = parser_for(__doc__, _MODELLED)
    parser.add_argument("--stocks", type=int, default=8)
    parser.add_argument("--days", type=int, default=1000)
    options = parser.parse_args()
    prices, benchmark = load_prices(options, options.days + 250)
    symbols = [each for each in prices.columns if each != benchmark][:_MODELLED]
    history = History.of(prices[[benchmark] * bool(benchmark) + symbols], benchmark=benchmark)
    for side, quantity in ("bought", 1), ("sold", -1):
        days = breaches = 0
        for symbol in symbols[: options.stocks]:
            book = Book(history)
            for date in history.dates[-options.days - 1 : -1 : _HELD]:
                spot = history.marks_on(date).price_of(history.identities[symbol])
                terms, own = {"strike": spot, "expiry": date + _LIFE}, {"series": symbol}
                both = {k: own | {"option": terms | {"type": k}} for k in ("call", "put")}
                book.hold({k: v | {"quantity": quantity} for k, v in both.items()}, date=date)
            record = book.backtest()
            days, breaches = days + record.days, breaches + record.breaches
        print(f"{side}: {breaches / days:.2%} of {days:,} days, where 1% is right", flush=True)


if __name__ == "__main__":
    main()
