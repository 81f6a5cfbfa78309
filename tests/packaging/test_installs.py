"""Installs made with no network: they borrow the dependencies of the tests' own environment."""

import os
import re
import subprocess
import sys
import sysconfig
import zipfile
from contextlib import suppress

import httpx
import pytest

from tests.support.checkout import output_of
from tests.support.remote import Remote
from tests.support.stack import Stack, eventually

PIP = sys.executable, "-m", "pip"
OFFLINE = "--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"


@pytest.fixture(scope="module")
def wheel(context, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    output_of(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, context)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def git_url(context):
    git = "git", "-C", context, "-c", "user.name=test", "-c", "user.email=test@localhost"
    output_of(*git, "init")
    output_of(*git, "add", "--", ".", ":!build", ":!*.egg-info")
    output_of(*git, "commit", "--no-gpg-sign", "--no-verify", "--message", "Add the package")
    return f"git+{context.as_uri()}"


def test_the_wheel_holds_every_file(wheel, context):
    sources = {
        os.path.relpath(f"{folder}/{name}", context)
        for folder, _, names in os.walk(context / "sgdlm", followlinks=True)
        for name in names
        if not name.startswith(".")
    }
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert "sgdlm/service/dashboard/index.html" in sources
    assert held == sources


@pytest.mark.parametrize("source", ["wheel", "git_url"])
def test_an_install_serves_from_outside_the_checkout(source, request, tmp_path):
    output_of(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python = tmp_path / "venv/bin/python"
    output_of(*PIP, "install", *OFFLINE, "--no-compile", "--ignore-installed", "--prefix",
              tmp_path / "venv", request.getfixturevalue(source))  # fmt: skip
    (packages,) = (tmp_path / "venv").glob("lib/*/site-packages")
    # A folder that is named in a .pth file has its own .pth files ignored, the checkout's too.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    where = "import sgdlm.service as service; print(service.__file__)"
    assert output_of(python, "-c", where, cwd=tmp_path).startswith(str(packages))

    with Stack(tmp_path / "home") as stack:
        command = [python, tmp_path / "venv/bin/sgdlm", "serve", "--port", str(stack.port)]
        stack.processes.append(subprocess.Popen(command, cwd=tmp_path, env=stack.environment))

        def is_whole():
            assert stack.processes[0].poll() is None
            with suppress(httpx.TransportError):
                return stack.http.get("/readyz").json()["status"] == "ok"

        eventually(is_whole)
        assert Remote(stack.http, ["A", "B"]).get()["state"] == "ready"
        for page in ("/", "/docs"):
            files = re.findall(r'(?:src|href)="/?(static/[^"]+)"', stack.http.get(page).text)
            assert {stack.http.get(f"/{file}").status_code for file in files} == {200}
