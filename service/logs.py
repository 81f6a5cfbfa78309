"""Where the service's log lines go."""

import logging

from sgdlm.service.config import Config


def configure(config: Config) -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("sgdlm").setLevel(logging.INFO)
