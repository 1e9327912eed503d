"""Fuzz percid's own parsers, each for a bounded time. docs/evidence/faults.md says what it has found.

pip install atheris
python fuzz/run.py --seconds 60 [TARGET ...]
"""

import argparse
import multiprocessing
import os
import random
import re
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import atheris

ROOT = Path(__file__).resolve().parents[1]
os.environ |= {"POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
with atheris.instrument_imports(
    include=["assessment", "pipelines", "percid"],
    exclude=["assessment.catch_at_age.kernel", "assessment.catch_at_age.design", "assessment.population"],
):
    from targets import TARGETS

FOUND = 3  # an exit code
SLOW_SECONDS = 5
WORD = re.compile(rb"[\w.+-]+|\"[^\"\n]*\"")
NUMBER = re.compile(rb"(?<![\w.])[\d.]+")
AWKWARD = [
    *b"0 -1 1 2 0.5 1e-320 1e-200 1e99 1e308 1e999 nan inf -999 2147483648 9223372036854775808".split(),
    *b'true false NA "" "x" [] [[]] [0] {} {a=1} 0000-00-00 9999-12-31 2024-02-29 24:00 23:59:60'.split(),
    *(text.encode() for text in ("", "\0", "\u00b2", "\u0663", "\u0130", "\u2028", "1,5", "9" * 4400)),
]


def fuzz(name: str, seconds: float, seed: int, folder: Path) -> None:
    """Runs in a process of its own, since libFuzzer never returns."""
    target, corpus = TARGETS[name], folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    os.dup2(os.open(folder / "log.txt", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), sys.stderr.fileno())
    seeds = target.seeds()
    for number, data in enumerate(seeds):
        target.read(data)  # a seed that is refused would leave most of the parser unreached
        (corpus / f"seed-{number}").write_bytes(data)
    words = AWKWARD + sorted({word for data in seeds for word in WORD.findall(data)})
    warnings.simplefilter("error", RuntimeWarning)  # an overflow is a wrong number on its way
    tally, findings, accepted = Counter(), set(), list(seeds)
    deadline = time.process_time() + seconds

    def mutate(data: bytes, longest: int, draw: int) -> bytes:
        """Changed bytes seldom get past the first check, so most changes are to whole words and lines."""
        choose = random.Random(draw)
        if choose.random() < 0.7:  # the corpus fills with inputs that are refused early
            data = choose.choice(accepted)
        kind, found, lines = choose.random(), list(WORD.finditer(data)), data.split(b"\n")
        if kind < 0.3 and (numbers := list(NUMBER.finditer(data))):  # these get past the reading of cells
            old = choose.choice(numbers)
            new = choose.choice([*b"0 1 2 3 9 60 ".split(b" "), choose.choice(numbers)[0]])
            return (data[: old.start()] + new + data[old.end() :])[:longest]
        if kind < 0.65 and found:
            old, new = choose.choice(found), choose.choice(choose.choice([AWKWARD, AWKWARD, words]))
            everywhere = data.replace(old[0], new)
            return (everywhere if kind < 0.35 else data[: old.start()] + new + data[old.end() :])[:longest]
        if kind < 0.8:
            at = choose.randrange(len(lines))
            lines[at : at + choose.randrange(2)] = choose.choices(lines, k=choose.randrange(2))
            return b"\n".join(lines)[:longest]
        return atheris.Mutate(data, longest)

    def record(what: str, data: bytes) -> None:
        if what not in findings:
            findings.add(what)
            path = folder / f"finding-{seed}-{len(findings)}"
            path.write_bytes(data)
            path.with_suffix(".txt").write_text(traceback.format_exc(), encoding="utf-8")
            print(f"{name}: {what}; the input is {path}", flush=True)

    def try_one(data: bytes) -> None:
        started = time.process_time()
        tally["inputs"] += 1
        try:
            target.read(data)
            tally["accepted"] += 1
            if target.refusal:  # so that changes pile up in inputs that still get to the end
                accepted.append(data)
        except target.refusal:
            pass
        except BaseException as error:  # a panic in polars is no Exception
            frames = traceback.extract_tb(error.__traceback__)
            own = [frame for frame in frames if frame.filename.startswith(str(ROOT))][-1]
            record(f"{type(error).__name__} at {Path(own.filename).name}:{own.lineno}", data)
        if time.process_time() - started > SLOW_SECONDS:
            record("slow", data)
        if time.process_time() > deadline:
            print(f"{name}: {tally['inputs']:,} inputs, {tally['accepted']:,} accepted", flush=True)
            os._exit(FOUND if findings else 0)

    flags = [
        f"-seed={seed}",
        "-max_len=40000",
        "-mutate_depth=2",
        "-timeout=600",
        f"-artifact_prefix={folder}{os.sep}",
    ]
    atheris.Setup([sys.argv[0], *flags, str(corpus)], try_one, custom_mutator=mutate)
    atheris.Fuzz()


def main() -> int:
    parser = argparse.ArgumentParser(description="Fuzz percid's own parsers.")
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"{', '.join(TARGETS)} (default: all)")
    parser.add_argument("--seconds", type=float, default=60, help="CPU time for each target")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=ROOT / "fuzz" / "out", help="for inputs and findings")
    given = parser.parse_args()
    if unknown := set(given.targets) - set(TARGETS):
        parser.error(f"there is no target {min(unknown)}")
    codes = []
    for name in given.targets or TARGETS:
        arguments = (name, given.seconds, given.seed, given.out / name)
        child = multiprocessing.get_context("fork").Process(target=fuzz, args=arguments)
        child.start()
        child.join()
        codes.append(child.exitcode)
        if child.exitcode not in (0, FOUND):
            print(f"{name}: the process died; see {given.out / name / 'log.txt'}", flush=True)
    return int(any(codes))


if __name__ == "__main__":
    sys.exit(main())
