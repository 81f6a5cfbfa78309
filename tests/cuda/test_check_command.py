"""The tests of `make gpu-check` need no pytest, and never pass without having run."""

import inspect
import subprocess
import sys
from importlib import import_module

from tests.cuda import __main__ as runner
from tests.support.checkout import ROOT

ABSENT = "pytest", "psycopg", "redis", "sqlalchemy", "hypothesis", "psutil"


def test_they_are_collected_with_only_the_library():
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({ABSENT}));"
        "from tests.cuda.__main__ import collect; print(len(collect()))"
    )
    count = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT)
    assert int(count) == len(runner.collect()) > 40


def test_every_test_of_a_real_gpu_is_among_them_with_all_its_arguments():
    for _, test, arguments in (collected := runner.collect()):
        inspect.signature(test).bind("cuda", **arguments)
    for file in (ROOT / "tests/cuda").glob("test_*.py"):
        if "(cuda" in file.read_text(encoding="utf-8"):
            for name, test in vars(import_module(f"tests.cuda.{file.stem}")).items():
                if name.startswith("test_") and "cuda" in inspect.signature(test).parameters:
                    assert test in [each for _, each, _ in collected], name


def test_one_failure_or_no_test_fails_the_run(cupy, monkeypatch, capsys):
    def device_is(cuda, name):
        assert cuda.name == name

    tests = [(name, device_is, {"name": name}) for name in ("cpu", "cuda")]
    outcomes = []
    for chosen in tests, tests[1:], []:
        monkeypatch.setattr(runner, "collect", chosen.copy)
        outcomes.append(runner.main())
    assert outcomes == ["1 of 2 GPU tests failed.\ncpu", None, "0 of 0 GPU tests failed."]
    assert "All 1 GPU tests passed." in capsys.readouterr().out


def test_without_a_gpu_it_fails_and_says_why(cupy, driver):
    driver.status = 100
    assert runner.main().startswith("No GPU test was run.")
    assert "finds no GPU" in runner.main()
