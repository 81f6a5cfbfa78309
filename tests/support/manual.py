"""The commands that the manual prints, and a shell in which to run them."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support.checkout import ROOT


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def commands(*pages):
    text = "".join(block for page in pages for block in blocks(page, "sh"))
    return text.replace("\\\n", "").splitlines()


def run(stack, command):
    """Only the address is changed, and curl is told to fail on an error status."""
    command = command.replace("http://127.0.0.1:8000", stack.url)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        ["bash", "-o", "pipefail", "-c", command.replace("curl ", "curl -fsS --noproxy '*' ")],
        env=stack.environment | {"SGDLM_URL": stack.url, "PATH": path},
        cwd=stack.home,
        capture_output=True,
        text=True,
    )
