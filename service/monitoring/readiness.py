"""Surveys for `/readyz`, which anyone may call as often as they like."""

import asyncio

from sgdlm.service.bus import Bus
from sgdlm.service.monitoring.survey import Survey, survey
from sgdlm.service.store.database import Database

# Longer than Redis may take to time out, since its silence does not make the API unready.
_PATIENCE_SECONDS = 12


class ReadinessCheck:
    """Callers share the survey that is under way, and a database that hangs counts as down."""

    def __init__(self, database: Database, bus: Bus | None) -> None:
        self._database, self._bus = database, bus
        self._running: asyncio.Task[Survey] | None = None

    async def __call__(self) -> Survey:
        if self._running is None or self._running.done():
            run = asyncio.to_thread(survey, self._database, self._bus, None)
            self._running = asyncio.create_task(run)
        try:
            return await asyncio.wait_for(asyncio.shield(self._running), _PATIENCE_SECONDS)
        except TimeoutError:
            return Survey()
