"""Prints the extra of sgdlm that suits the GPU, or fails. It needs nothing installed."""

import sys

from sgdlm.errors import DeviceError
from sgdlm.kernels.cuda.card import find_card

try:
    card = find_card()
    card.check(next(iter(card.versions), None))
except DeviceError as error:
    sys.exit(f"The GPU check needs a GPU, and nothing was checked. {error}")
print(card.extra)
