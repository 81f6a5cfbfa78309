"""Fuzz a reader, guided by the lines that it runs. It needs atheris.

python -m tests.fuzzing {prices,series,positions,markup} [--seconds 600] [--replay FILE]

The files that it grows are kept in build/fuzzing, for the next run to start from.
"""

import argparse
import hashlib
import multiprocessing
import random
import shutil
import sys
import traceback
import warnings
from pathlib import Path

from tests.support.checkout import ROOT

_STALL_SECONDS, _MEGABYTES, _LONGEST = 20, 1500, 2**14
_ROUND_SECONDS = 200  # atheris itself keeps some 10 kB for every file that it tries


def fuzz(name, corpus, findings, seconds):
    import atheris

    with atheris.instrument_imports(include=["sgdlm"]):
        import sgdlm
        from tests.fuzzing.mutations import mutated
        from tests.fuzzing.targets import TARGETS

        target = TARGETS[name]
        getattr(sgdlm, target.reader)  # which imports it
    warnings.simplefilter("ignore")
    for seed in target.seeds():
        (corpus / hashlib.sha1(seed).hexdigest()).write_bytes(seed)

    latest = bytearray()

    def read(data):
        """Goes on after an exception, and keeps one file for each place that raises one."""
        latest[:] = data
        try:
            target.read(data)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = [
                frame for frame in frames if Path(frame.filename).is_relative_to(ROOT / "sgdlm")
            ]
            place = f"{Path(last[-1].filename).stem}-{last[-1].lineno}"
            if not (path := findings / f"{type(error).__name__}-{place}").exists():
                path.write_bytes(data)

    def mutate(data, longest, seed):
        def blindly(part):
            return atheris.Mutate(part, max(len(part) + 100, 1))

        return mutated(data, random.Random(seed), blindly)[:longest]

    flags = {
        "max_total_time": seconds,
        "timeout": _STALL_SECONDS,
        "rss_limit_mb": _MEGABYTES,
        "max_len": _LONGEST,
        "artifact_prefix": f"{findings}/",
        "verbosity": 0,
        "print_final_stats": 1,
    }
    arguments = [name, str(corpus), *(f"-{flag}={value}" for flag, value in flags.items())]
    atheris.Setup(arguments, read, custom_mutator=mutate)
    try:
        atheris.Fuzz()
    except RuntimeError:  # C++ threw through Python, which would abort any other process
        (findings / "abort").write_bytes(latest)
        raise


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reader", choices=["prices", "series", "positions", "markup"])
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--replay", type=Path, help="Read one finding, and show what it raises.")
    options = parser.parse_args()
    if options.seconds < 1:
        parser.error("--seconds must be at least 1")
    if options.replay:
        from tests.fuzzing.targets import TARGETS

        return TARGETS[options.reader].read(options.replay.read_bytes())
    corpus, findings = (ROOT / "build/fuzzing" / options.reader / at for at in ("corpus", "found"))
    shutil.rmtree(findings, ignore_errors=True)
    for folder in corpus, findings:
        folder.mkdir(parents=True, exist_ok=True)
    # The fuzzer never returns, and a fault in compiled code ends its process.
    for done in range(0, options.seconds, _ROUND_SECONDS):
        arguments = options.reader, corpus, findings, min(options.seconds - done, _ROUND_SECONDS)
        process = multiprocessing.get_context("fork").Process(target=fuzz, args=arguments)
        process.start()
        process.join()
        if process.exitcode:
            break
    found = sorted(map(str, findings.iterdir()))
    if found or process.exitcode:
        sys.exit("\n".join([f"Exit status {process.exitcode}, {len(found)} crash(es):", *found]))
    return print("No crash.")


if __name__ == "__main__":
    main()
