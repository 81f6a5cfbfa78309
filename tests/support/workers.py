"""Workers that a test moves one turn at a time."""

import time

from sqlalchemy import select

from sgdlm.service.store import leases, schema


def execute(worker, *statements):
    with worker.database.write() as connection:
        for statement in statements:
            connection.execute(statement)


def claim(worker):
    with worker.database.connect() as connection:
        return leases.claim(connection, worker.id)[0]


def die_holding_a_model(worker):
    assert claim(worker)
    with worker.database.write() as connection:
        leases.beat(connection, worker.id, "cpu", -1)


def drain(worker):
    while claimed := claim(worker):
        worker.take_turn(claimed)


def fresh_hand(hire):
    """A worker with nothing in memory, once the others have had their first refusal."""
    time.sleep(leases.FIRST_REFUSAL_SECONDS * 1.1)
    return hire()


def everything_stored(worker):
    """Every row of every model. Of the large ones that only a worker makes, just the keys."""
    tables = (table for table in schema.metadata.sorted_tables if table is not schema.workers)
    with worker.database.read() as connection:
        return {
            table.name: connection.execute(
                select(*(table.primary_key if table in schema.BY_REVISION else table.c)).order_by(
                    *table.primary_key
                )
            ).all()
            for table in tables
        }
