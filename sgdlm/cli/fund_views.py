"""A book's profit and limits, and the overview of all the books, as tables for the terminal."""

from collections.abc import Mapping

from sgdlm.cli.book_views import (
    MOST_ROWS,
    Answer,
    dated,
    money,
    print_left_out,
    print_more,
    state_of,
    table,
)
from sgdlm.cli.output import print_note, print_table, print_warning, print_warnings
from sgdlm.wording import limit_figure, number, period_of


def print_profit(profit: Answer) -> None:
    rows = [
        ["Profit", money(profit["profit"], "+")],
        ["Return", number(profit["total_return"], "+z.2%")],
    ]
    if profit["benchmark_profit"] is not None:
        name = profit["benchmark"]
        rows += [
            [f"Return of {name}", number(profit["benchmark_return"], "+z.2%")],
            [f"Profit in {name}", money(profit["benchmark_profit"], "+")],
            [f"Profit against {name}", money(profit["active_profit"], "+")],
        ]
    title = f"Profit since {profit['start']}, {dated(profit)}"
    print_table(["Figure", "Amount"], rows, title=title)
    tag = (profit["by"] or "").capitalize()
    _print_gains(tag, profit["groups"], "Against the benchmark", profit["active_groups"])
    if profit["exchange"]:
        _print_gains("Currency", profit["currencies"], "From its rate", profit["exchange"])
    _print_gains("Position", profit["positions"])
    _print_gains("Looked through", profit["look_through"])
    print_left_out(profit)


def _print_gains(
    title: str, profits: Answer, heading: str = "", beside: Mapping[str, float] = {}
) -> None:
    """The largest gains and losses, from the best to the worst."""
    names = sorted({**profits, **beside}, key=lambda name: -abs(profits.get(name, 0)))
    columns = [profits, beside] if beside else [profits]
    rows = [
        [name, *(money(column.get(name, 0), "+") for column in columns)]
        for name in sorted(names[:MOST_ROWS], key=lambda name: -profits.get(name, 0))
    ]
    table([title, "Profit", heading][: len(columns) + 1], rows)
    print_more(len(names))


_LIMIT_HEADERS = ["Limit", "What it bounds", "Group", "Figure", "Min", "Max", "State"]


def _limit_row(name: str, check: Answer) -> list[str]:
    figures = (limit_figure(check[key], check["unit"]) for key in ("value", "min", "max"))
    return [name, check["description"], check["group"] or "", *figures, state_of(check)]


def print_limits(answer: Answer) -> None:
    if rows := [_limit_row(*each) for each in answer["limits"].items()]:
        print_table(_LIMIT_HEADERS, rows, title=f"Limits at the close of {answer['as_of']}")
    else:
        print(
            f"It has no limit at the close of {answer['as_of']}. `sgdlm book set-limit` sets one."
        )
    if test := answer["backtest"]:
        print(
            f"\nThe one-day 99% value at risk was breached on {test['breaches']} of the last "
            f"{test['days']} days. A preset does not show that a fund complies with its rule."
        )
    for name, check in answer["limits"].items():
        if check["reason"]:
            print_warning(f"The limit {name} is unchecked. {check['reason']}")
    _print_warnings(answer)


def _print_warnings(answer: Answer, whose: str = "") -> None:
    print_warnings(whose + each.replace(": see `unmodelled`", "") for each in answer["warnings"])


def print_overview(answer: Answer) -> None:
    if not (books := answer["books"]):
        print("The model has no books yet. `sgdlm book hold` starts one.")
        return
    period = period_of(answer["periods_per_year"]).removeprefix("trading ")
    figures = {
        "net_asset_value": ("Net asset value", "z,.0f"),
        "profit": (f"{period.capitalize()}'s profit", "+z,.0f"),
        "month_profit": ("Month's profit", "+z,.0f"),
        "value_at_risk": ("Value at risk", "z,.0f"),
        "value_at_risk_share": ("Of net assets", "z.2%"),
        "expected_shortfall": ("Shortfall", "z,.0f"),
        "gross_exposure": ("Gross", "z,.0f"),
        "net_exposure": ("Net", "z,.0f"),
    }
    rows = [
        [name, each["currency"], *(number(each[k], spec) for k, (_, spec) in figures.items())]
        for name, each in books.items()
    ]
    title = f"The books at the close of {answer['as_of']}, with risk over 1 {period} at 99%"
    print_table(["Book", "In", *(heading for heading, _ in figures.values())], rows, title=title)
    checks = [(book, *each) for book, row in books.items() for each in row["limits"].items()]
    rows = [[book, *_limit_row(k, v)] for book, k, v in checks if v["state"] != "ok"]
    table(["Book", *_LIMIT_HEADERS], rows, f"Limits that need attention, of {len(checks)}")
    if checks and not rows:
        print("\nNo limit is breached.")
    for holder in books:
        rows = [
            [
                name,
                money(part["value"]),
                money(part["value_at_risk_contribution"]),
                number(part["share"], "z.1%"),
            ]
            for name, each in books.items()
            if (part := each["parts"].get(holder))
        ]
        table(["Book", "Value", "Part of the value at risk", "Share"], rows, f"Within {holder}")
    rows = [[name, sentence] for name, each in books.items() for sentence in each["changes"]]
    table(["Book", "Change"], rows, "Since the close before")
    _print_warnings(answer)
    for name, each in books.items():
        if each["error"]:
            print_note(f"{name}: {each['error']}")
        _print_warnings(each, f"{name}: ")
