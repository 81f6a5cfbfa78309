"""What a write leaves its caller to wait for."""

import datetime as dt
from dataclasses import dataclass, field

from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import LogPosition


@dataclass(frozen=True)
class Receipt:
    model: ModelRow
    """As the write left it."""
    target: LogPosition
    """The write is processed once readers see this position, in the model's last revision."""
    days: tuple[dt.date, dt.date] | None = None
    """The first and last day whose warnings concern the caller."""
    stored: int = 0
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    filled: int = 0
    """How many prices were added to stored closes."""
    rebuild: bool = False
    """Whether the write is a rebuild, which comes to nothing if its revision is given up."""
    undoes: int | None = None
    """The entry of the activity that it takes back."""
    repeated: tuple[dt.date, dt.date] | None = None
    """The first and last of the stored days that an upload holds too."""
    foreign: list[str] = field(default_factory=list)
    """Why an upload looks as if it were meant for another model or book."""

    def is_processed(self, now: ModelRow) -> bool:
        reached = now.head >= self.target or now.waiting_since is None
        return reached and now.revision >= self.revision(now)

    def revision(self, now: ModelRow) -> int:
        """The one that takes the write in. It falls back if a rebuild is given up."""
        return min(self.model.last_revision, now.last_revision)
