"""Runs one harness under atheris: `python -m fuzz NAME [libFuzzer flags]`."""

import hashlib
import importlib
import os
import sys
import tempfile
import traceback
from pathlib import Path

import atheris

from fuzz.inputs import harness_names, run_target
from fuzz.text_mutator import mutate_text

# Flags given on the command line come later, and win.
LIMITS = ["-max_total_time=180", "-timeout=10", "-rss_limit_mb=1024", "-print_final_stats=1"]


def main():
    if len(sys.argv) < 2 or sys.argv[1] not in harness_names():
        sys.exit(f"Usage: python -m fuzz {{{','.join(harness_names())}}} [libFuzzer flags]")
    name, flags = sys.argv[1], sys.argv[2:]
    folder = Path(tempfile.gettempdir(), "profitool-fuzz", name)
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    os.environ["PROFITOOL_GSD_DIR"] = os.environ["PROFITOOL_DEVICE_DIR"] = str(folder / "no-user-files")

    with atheris.instrument_imports(include=["profitool"], exclude=["profitool.sim"]):  # some imports come late
        harness = importlib.import_module(f"fuzz.harnesses.{name}")
        for seed in harness.seeds():
            (corpus / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
        is_text = getattr(harness, "IS_TEXT", False)
        own_flags = [f"-artifact_prefix={folder}/", f"-max_len={24_000 if is_text else 4096}"]
        arguments = [sys.argv[0], *LIMITS, *own_flags, *flags, str(corpus)]
        mutator = {"custom_mutator": mutate_either_way} if is_text else {}
        atheris.Setup(arguments, going_on_after_crashes(harness, folder), **mutator)
        atheris.Fuzz()


def going_on_after_crashes(harness, folder):
    """Keeps one input for each place that fails, so that a run finds more than its first fault."""
    places = set()

    def run(data):
        try:
            run_target(harness, data)
        except Exception as error:
            frame = traceback.extract_tb((error.__cause__ or error).__traceback__)[-1]
            place = f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}"
            if place not in places:
                places.add(place)
                (folder / f"crash-{place}").write_bytes(data)
                print(f"CRASH, kept as {folder}/crash-{place}\n{traceback.format_exc()}", file=sys.stderr)

    return run


def mutate_either_way(data, max_size, seed):
    return mutate_text(data, seed)[:max_size] if seed % 3 else atheris.Mutate(data, max_size)


main()
