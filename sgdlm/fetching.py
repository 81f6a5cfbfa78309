"""The clock and the pace of `sgdlm push --from`, under the names that the second release had."""

from sgdlm.files.fetching import hours, retries

__all__ = ["hours", "retries"]
