"""The destinations that have asked to be left alone, for a while or for good.

They are known by their URLs, so giving a name another URL ends its hold.
"""

import hashlib
import math
from contextlib import suppress

from sqlalchemy import Connection, delete, exc, insert, or_, select, update

from sgdlm.service.store.database import Now
from sgdlm.service.store.schema import alert_holds

FOR_GOOD = math.inf

_holds = alert_holds.c


def held_until(connection: Connection, url: str) -> float | None:
    """When the hold on a destination ends, if one is in force."""
    in_force = or_(_holds.until.is_(None), _holds.until > Now())
    query = select(_holds.until).where(_holds.digest == _digest(url), in_force)
    row = connection.execute(query).first()
    return None if row is None else row.until or FOR_GOOD


def hold(connection: Connection, url: str, until: float) -> None:
    """Each statement must stand alone, since another worker may insert first."""
    digest, end = _digest(url), None if until == FOR_GOOD else until
    with suppress(exc.IntegrityError):
        connection.execute(insert(alert_holds), {"digest": digest, "until": end})
    connection.execute(update(alert_holds).where(_holds.digest == digest).values(until=end))


def release(connection: Connection, url: str) -> None:
    connection.execute(delete(alert_holds).where(_holds.digest == _digest(url)))


def _digest(url: str) -> str:
    return hashlib.sha256(url.encode()).hexdigest()
