"""The scheduled forms of `sgdlm push --from`, as far as they run without their schedulers."""

import datetime as dt
import json
import os
import re
import shutil
import subprocess
import sys
from zoneinfo import ZoneInfo

import pytest

from tests.support.checkout import ROOT, SCRIPTS, output_of

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="They run on Linux.")


def test_the_containers_loop_retries_once_and_then_sleeps_until_the_hour(tmp_path):
    zone = ZoneInfo("Asia/Tokyo")
    due = (dt.datetime.now(zone) - dt.timedelta(hours=2)).replace(second=0)
    given = dict.fromkeys(("POSTGRES_PASSWORD", "REDIS_PASSWORD", "FETCH_KEY"), "secret")
    given |= {"FETCH_MODEL": "stocks", "FETCH_AT": f"{due:%H:%M}", "FETCH_ZONE": zone.key}
    files = "-f", ROOT / "docker-compose.yml", "-f", ROOT / "docker/fetch.yml"
    compose = SCRIPTS / "docker-compose", "--env-file", os.devnull, *files
    fetch = json.loads(output_of(*compose, "config", "--format", "json", env=given))["services"][
        "fetch"
    ]

    stand_ins = {"sgdlm": 'echo "$@"; exit 1', "sleep": 'echo "$1"; [ "$1" -eq 3600 ]'}
    for name, script in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    said = subprocess.run(
        [word.replace("$$", "$") for word in fetch["command"]],
        env=fetch["environment"] | {"PATH": f"{tmp_path}:{os.defpath}"},
        capture_output=True,
        text=True,
        timeout=60,
    ).stdout.splitlines()
    push = "push stocks --from yahoo --correct"
    assert said[:3] == [push, "3600", push]
    assert 22 * 3600 - 180 < int(said[3]) <= 22 * 3600


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="It needs systemd.")
def test_systemd_takes_the_manuals_units(tmp_path):
    page = (ROOT / "docs/how-to/fetch-prices.md").read_text()
    units = [tmp_path / f"sgdlm-fetch@stocks.{kind}" for kind in ("service", "timer")]
    for unit, text in zip(units, re.findall(r"```ini\n(.*?)```", page, re.DOTALL), strict=True):
        unit.write_text(text.replace("/opt/sgdlm/bin", str(SCRIPTS)))
    run = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert (run.returncode, "sgdlm-fetch" in run.stderr) == (0, False), run.stderr
