"""The worker that `sgdlm serve` starts. It ends when its parent does, however that ends."""

import os
import sys
import threading

from sgdlm.errors import SgdlmError
from sgdlm.service.loading import lasting_imports

with lasting_imports():
    from sgdlm.service import logs
    from sgdlm.service.config import read_config
    from sgdlm.service.worker.process import work

stop = threading.Event()


def _stop_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    stop.set()


threading.Thread(target=_stop_with_parent, daemon=True).start()
try:
    config = read_config()
    logs.configure(config)
    work(config, stop)
except SgdlmError as error:
    sys.exit(f"Error: {error}")
