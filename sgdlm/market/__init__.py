"""From prices to returns: gaps, splits, dividends, bad prints and trading calendars."""

from sgdlm.market.close import Close, Move
from sgdlm.market.dates import check_date
from sgdlm.market.tape import Tape, moves

__all__ = ["Close", "Move", "Tape", "check_date", "moves"]
