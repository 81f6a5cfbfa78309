"""The record of each judgement on a close, which a user can review and overrule."""

import datetime as dt
import hashlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

Treatment = Literal["return", "split", "bad-print"]
AnomalyKind = Literal["jump", "split", "unit-change", "bad-print", "resumption", "break"]


@dataclass(frozen=True)
class Anomaly:
    """One series' close that was held back, taken for a split, or counted though it is suspect.

    A later close may restate it, so keep the latest record of each `id`.
    """

    date: dt.date
    symbol: str
    kind: AnomalyKind
    """What the move looked like. A `resumption` ends a long silence, and a `break` a calm."""
    treatment: Treatment | Literal["held"]
    """What was done with it. A close that is `held` waits for the series' next ones."""
    change: float
    """The log of the price over the last usable one; for a rate, percentage points."""
    message: str
    """The judgement in words."""
    ratio: float | None = None
    """The new shares per old share, if it was taken for a split."""
    ruled: bool = False
    """Whether a user chose the treatment."""

    @property
    def id(self) -> str:
        """Safe in a URL, and the same for this date and symbol in every revision."""
        digest = hashlib.sha256(self.symbol.encode(errors="surrogatepass")).hexdigest()
        return f"{self.date.isoformat()}-{digest[:12]}"

    def to_json(self) -> dict[str, Any]:
        """Its fields and its id, which `from_json` takes back."""
        return {"id": self.id, **asdict(self), "date": self.date.isoformat()}

    @classmethod
    def from_json(cls, facts: Mapping[str, Any]) -> Self:
        fields = {name: value for name, value in facts.items() if name != "id"}
        fields["date"] = dt.date.fromisoformat(facts["date"])
        return cls(**fields)
