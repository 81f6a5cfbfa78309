"""One portfolio of a model in the service."""

from typing import Any

import pandas as pd

from sgdlm.client.methods import Remote, as_dict, method
from sgdlm.client.values import BySymbol, Document, as_series, by_symbol, dated_frame, described
from sgdlm.operations import portfolios
from sgdlm.operations.operation import WAIT


def _holdings(answer: Document) -> "pd.Series[float]":
    return described(as_series(answer.pop("weights"), "weight"), answer)


def _views(answer: Document) -> pd.DataFrame:
    """Each symbol's annual `expected_return` and its `confidence`."""
    table = as_series(answer["expected_returns"], "expected_return").to_frame()
    trust = answer["confidence"]
    return table.assign(confidence=pd.Series(trust) if isinstance(trust, dict) else trust)


def _expected_returns(answer: Document) -> pd.DataFrame:
    """Each symbol's annual `baseline` and `blend`, above cash."""
    table = pd.DataFrame.from_dict(answer.pop("series"), orient="index")
    return described(table.rename_axis("symbol"), answer)


def _performance(answer: Document) -> pd.DataFrame:
    """A row for each date, with its value, net return, turnover, cost and forecast volatility.
    The last four are fractions of the value. `attrs` holds a `summary`."""
    return dated_frame(answer, "value", "net_return", "turnover", "cost", "volatility")


class RemotePortfolio(Remote):
    """A model's portfolio, which you get from `RemoteModel.portfolio`."""

    _scope = "/portfolios/{portfolio}"

    definition = method(portfolios.DefinitionQuestion, "", as_dict)
    set_holdings = method(portfolios.NewHoldings, "weights", as_dict)
    holdings = method(portfolios.HoldingsQuestion, "", _holdings)
    views = method(portfolios.ViewsQuestion, "", _views)
    expected_returns = method(portfolios.ExpectedReturnsQuestion, "", _expected_returns)
    orders = method(portfolios.OrdersQuestion, "book", as_dict)
    performance = method(portfolios.PerformanceQuestion, "start end", _performance)
    delete = method(portfolios.PortfolioDeletion, "", as_dict)

    def define(self, *, wait: float = WAIT, dry_run: bool = False, **definition: Any) -> Document:
        """Start the portfolio, or give it a new rule, constraints and costs.

        Args:
            wait: The most seconds to wait for a worker to process the change.
            dry_run: Whether only to say what would change, in the receipt's `changes`.
            **definition: The fields of a `Definition`, such as `long_only=True`.
        """
        return self._connection.write("PUT", self._path, definition, wait=wait, dry_run=dry_run)

    def set_views(
        self,
        expected_returns: BySymbol,
        confidence: "float | BySymbol | None" = None,
        *,
        wait: float = WAIT,
        dry_run: bool = False,
    ) -> Document:
        """Replace a mean-variance portfolio's views, from the last close on.

        Args:
            expected_returns: Annual, by symbol: 0.08 is 8%. With none, all views are withdrawn.
            confidence: From 0 to 1, for all the views or by symbol. The default is 0.5.
            wait: The most seconds to wait for a worker to process the change.
            dry_run: Whether only to say what would change, in the receipt's `changes`.
        """
        body = {"expected_returns": by_symbol(expected_returns), "confidence": confidence}
        return self._connection.write(
            "PUT", f"{self._path}/views", body, wait=wait, dry_run=dry_run
        )
