import shutil

import pytest

from tests.support.checkout import ROOT


@pytest.fixture(scope="session")
def context(tmp_path_factory):
    """A copy of what .dockerignore lets into a build, which must be all that one needs."""
    folder = tmp_path_factory.mktemp("context")
    for line in (ROOT / ".dockerignore").read_text().splitlines():
        if not line.startswith("!"):
            continue
        source, copy = ROOT / line[1:], folder / line[1:]
        if source.is_dir():
            shutil.copytree(source, copy, True, shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(source, copy)
    return folder
