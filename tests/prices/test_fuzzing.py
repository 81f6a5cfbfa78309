"""The fuzzer's seeds are good files, and a few of its changes to them crash no reader."""

import random
from contextlib import suppress
from struct import pack

import pytest

import sgdlm
from tests.fuzzing.mutations import mutated
from tests.fuzzing.targets import TARGETS
from tests.support import oversized


def test_an_arrow_file_whose_footer_points_at_its_end():
    data = oversized.arrow([1.5])
    end = data.rindex(b"\xff" * 4 + bytes(4))
    start = data.index(b"\xff" * 4, 12)
    with pytest.raises(sgdlm.InputError, match="cannot be opened"):
        sgdlm.read_prices(data[:end] + data[end:].replace(pack("<q", start), pack("<q", end)))


def test_a_parquet_column_whose_statistics_do_not_fit_it():
    """Asked for this column's record, pyarrow would abort the process."""
    data = oversized.parquet([1.5])
    optional, required = b"\x25\x02\x18\x03AAA", b"\x25\x00\x18\x03AAA"
    assert data.count(optional) == 1
    with pytest.raises(sgdlm.InputError, match="cannot be opened"):
        sgdlm.read_prices(data.replace(optional, required))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", TARGETS)
def test_seeds_and_their_neighbours(name):
    target, chance, read = TARGETS[name], random.Random(0), 0
    seeds = list(target.seeds())
    for seed in seeds:
        with suppress(sgdlm.InputError):
            getattr(sgdlm, target.reader)(seed)
            read += 1
        target.read(mutated(seed, chance, lambda data: data[: chance.randrange(len(data) + 1)]))
    assert read > len(seeds) / 2
