"""One alert of a model in the service."""

from collections.abc import Iterable

from sgdlm.client.methods import Remote
from sgdlm.client.values import Document, names
from sgdlm.operations.operation import WAIT


class RemoteAlert(Remote):
    """A rule that tells people of a limit or a trouble, which you get from `RemoteModel.alert`."""

    def define(
        self,
        when: str,
        notify: str | Iterable[str],
        *,
        book: str | None = None,
        above: float | None = None,
    ) -> Document:
        """Add the rule, or change it. It looks at closes from the next one on.

        Args:
            when: `value-at-risk`, `tracking-error`, `limit`, `breach`, `stress`, `late-close`,
                `anomaly`, `failure` or `report`.
            notify: The destinations, by the names that the operator gave them.
            book: The book that it watches.
            above: The limit: money for value at risk, an annual fraction for tracking error, a
                value of the stress index, or hours after the exchange's close.
        """
        body = {"when": when, "notify": names(notify), "book": book, "above": above}
        return self._connection.write("PUT", self._path, body)

    def status(self) -> Document:
        """Its rule, its `state` with the `reason`, and the `date` and `value` that it last saw."""
        return self._connection.read(self._path)

    def test(self, *, wait: float = WAIT) -> Document:
        """Send a test message to its destinations, and return that entry of the log.

        Args:
            wait: The most seconds to wait until each destination has been tried.
        """
        return self._connection.write("POST", f"{self._path}/test", repeatable=False, wait=wait)

    def delete(self) -> None:
        """Remove the rule. What it has said is still delivered."""
        self._connection.send("DELETE", self._path, repeatable=False)
