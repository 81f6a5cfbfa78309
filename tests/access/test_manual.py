import re

from sgdlm.service.config import Config
from tests.support.checkout import ROOT

MANUAL = (ROOT / "docs/reference/service.md").read_text(encoding="utf-8")
ALERTS = (ROOT / "docs/how-to/operations.md").read_text(encoding="utf-8")


def test_every_setting_is_described():
    assert [name for name in Config.model_fields if f"`SGDLM_{name.upper()}`" not in MANUAL] == []


def test_the_metrics_that_are_described_are_those_that_are_served(keyed):
    served = re.findall(r"^# TYPE (sgdlm_\w+)(?<!_created) ", keyed.http.get("/metrics").text, re.M)
    assert set(re.findall(r"sgdlm_\w+", MANUAL)) == set(served)
    assert set() < set(re.findall(r"sgdlm_\w+", ALERTS)) <= set(served)
