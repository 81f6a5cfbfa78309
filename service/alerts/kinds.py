"""What a rule can watch. The command line needs this without the database."""

from typing import Literal

When = Literal[
    "value-at-risk",
    "tracking-error",
    "limit",
    "breach",
    "stress",
    "late-close",
    "anomaly",
    "failure",
    "report",
]
