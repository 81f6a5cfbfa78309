"""The Docker files, as far as they can be checked without an engine."""

import json
import os
import re
import subprocess

import pytest

from tests.support.backends import require
from tests.support.checkout import ROOT, SCRIPTS, output_of
from tests.support.keys import make_key
from tests.support.stack import eventually, stack_on

DOCKERFILE = ROOT / "docker/Dockerfile"
COMPOSE = [SCRIPTS / "docker-compose", "--env-file", os.devnull, "-f", ROOT / "docker-compose.yml"]
PASSWORDS = {"POSTGRES_PASSWORD": "first", "REDIS_PASSWORD": "second"}


def services(*more, **given):
    text = output_of(*COMPOSE, *more, "config", "--format", "json", env=PASSWORDS | given)
    return json.loads(text)["services"]


def test_the_dockerfile_passes_hadolint_and_ends_without_root():
    assert output_of(SCRIPTS / "hadolint", DOCKERFILE) == ""
    assert re.findall(r"^USER (\S+)", DOCKERFILE.read_text(), re.MULTILINE) == ["10001"]


@pytest.mark.parametrize("absent", PASSWORDS)
def test_there_is_no_default_password(absent):
    run = subprocess.run([*COMPOSE, "config"], env=PASSWORDS | {absent: ""}, capture_output=True)
    assert run.returncode != 0
    assert f"Set {absent}".encode() in run.stderr


def test_every_service_is_checked_keeps_its_data_and_stays_on_loopback():
    found = services()
    assert found.keys() == {"api", "worker", "postgres", "redis"}
    for name, service in found.items():
        assert service["volumes"][0]["type"] == "volume"
        assert "healthcheck" in service or name == "api"  # The API's is the image's own.
        assert "build" in service or service["user"] == name
        assert all(port["host_ip"] == "127.0.0.1" for port in service.get("ports", []))


def test_the_gpu_variant_changes_only_the_worker():
    plain, with_gpu = services(), services("-f", ROOT / "docker/gpu.yml")
    worker = with_gpu["worker"]
    assert with_gpu == plain | {"worker": worker}
    assert worker["build"]["args"] == {"EXTRAS": "[cuda13]"}
    assert worker["environment"] == plain["worker"]["environment"] | {"SGDLM_DEVICE": "cuda"}
    assert worker["deploy"]["resources"]["reservations"]["devices"][0]["capabilities"] == ["gpu"]


@pytest.mark.parametrize(("extra", "locked"), [("cuda13", True), ("cuda12", False)])
def test_the_lock_on_cuda_13_is_lifted_for_an_older_card(tmp_path, extra, locked):
    arguments = services("-f", ROOT / "docker/gpu.yml", GPU_EXTRA=extra)["worker"]["build"]["args"]
    lock = tmp_path / "constraints.txt"
    lock.write_text((ROOT / lock.name).read_text())
    step = re.search(r"^RUN (case .* esac)", DOCKERFILE.read_text(), re.MULTILINE)[1]
    output_of("sh", "-c", step.replace("/source", str(tmp_path)), env=os.environ | arguments)
    assert ("cuda-toolkit==13" in lock.read_text(), "numpy==" in lock.read_text()) == (locked, True)


def test_the_start_commands_make_the_health_checks_pass(tmp_path):
    found = services()
    with stack_on(require("postgresql"), tmp_path, heartbeat_file=tmp_path / "beat") as stack:

        def here(words):
            moved = (word.replace("8000", str(stack.port)) for word in words)
            return [word.replace("0.0.0.0", "127.0.0.1").replace("$$", "$") for word in moved]

        def passes(check):
            return subprocess.run(check, env=stack.environment, capture_output=True).returncode == 0

        _, *of_api = json.loads(re.search(r"^ +CMD (.*)", DOCKERFILE.read_text(), re.MULTILINE)[1])
        checks = {
            "api": [SCRIPTS / "python", *here(of_api)],
            "worker": ["sh", "-c", *here(found["worker"]["healthcheck"]["test"][1:])],
        }
        make_key(stack, "write")
        for name, check in checks.items():
            assert not passes(check)
            program, *arguments = here(found[name]["command"])
            assert program == "sgdlm"
            stack.start(*arguments)
        eventually(lambda: "is ready" in stack.log() and "Serving" in stack.log())
        for check in checks.values():
            eventually(lambda check=check: passes(check), 30)
