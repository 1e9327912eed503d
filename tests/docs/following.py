"""Follows a page of the manual as a reader would, in the current folder.

What to do with a fenced block comes from its language, and from the paragraph before it:

- `sh` is run. Each command must succeed, unless the paragraph says "exit code 1".
- `text` must be in the last command's output, in order. `...` stands for anything left out.
- `toml` and `csv` are saved as the last file that the paragraph names, or added to "the end of" it.
- `sql` and `python` are run.
- Any other is for a program that the tests lack, so the paragraph must call it "untested".
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.request import urlopen

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)")


def blocks_of(text):
    """Each block's language and text, with the paragraph just before it, if any."""
    before = 0
    for block in BLOCK.finditer(text):
        paragraph = text[before : block.start()].strip().split("\n\n")[-1]
        yield block[1], block[2], " ".join(paragraph.split())
        before = block.end()


def _words(text):
    """Numbers stand apart, and the rule under a table's headings is left out."""
    return [word for word in NUMBER.sub(r" \1 ", text).split() if not re.fullmatch("--+", word)]


def _agrees(shown, printed):
    """Processors round differently, so allow 1 in a last decimal place, or 0.1% of a large number."""
    if shown == printed or not (NUMBER.fullmatch(shown) and NUMBER.fullmatch(printed)):
        return shown == printed
    value, other = (float(each.replace(",", "")) for each in (shown, printed))
    if "." in shown:
        return abs(value - other) <= max(1.01 * 10.0 ** -len(shown.partition(".")[2]), 1e-3 * value)
    return "," in shown and abs(value - other) <= 1e-3 * value


def is_excerpt(shown, output):
    printed, at = _words(output), 0
    for part in filter(None, map(_words, shown.split("..."))):
        starts = range(at, len(printed) - len(part) + 1)
        start = next((each for each in starts if all(map(_agrees, part, printed[each:]))), None)
        if start is None:
            return False
        at = start + len(part)
    return True


def _serve(arguments):
    """On a free port, since the usual one may be taken. It must give the workbench, and stop when told."""
    line = [sys.executable, "-m", "percid", *arguments, "--port", "0"]
    root = {"PYTHONPATH": str(Path(__file__).parents[2])}
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, env=os.environ | root) as server:
        try:
            said = server.stderr.readline()
            with urlopen(re.search(r"http://127\.0\.0\.1:\d+", said)[0] + "/workbench") as reply:
                assert "Large type" in reply.read().decode()
        finally:
            server.terminate()
    return said


def _run(command, expected_code, project_at):
    program, *arguments = shlex.split(command)
    if program == "cp":
        (shutil.copytree if arguments[0] == "-r" else shutil.copyfile)(*arguments[-2:])
        return ""
    assert program == "percid", command
    if arguments[0] == "serve":
        return _serve(arguments)
    ran = project_at(arguments[1]).run(arguments[0], *arguments[2:])
    assert ran.code == expected_code, f"{command}\n{ran.err}"
    return ran.err + ran.out


def follow(page, project_at):
    """Returns the number of blocks that were run or checked."""
    output, done = "", 0
    for language, text, paragraph in blocks_of(page.read_text(encoding="utf-8")):
        if language == "sh":
            for command in text.splitlines():
                output = _run(command, int("exit code 1" in paragraph), project_at)
        elif language == "text":
            assert is_excerpt(text, output), f"{page.name} shows\n{text}\nbut percid printed\n{output}"
        elif language in ("toml", "csv"):
            path = Path(re.findall(r"`(my-lake/[^`]+)`", paragraph)[-1])
            path.parent.mkdir(exist_ok=True)
            with path.open("a" if "the end of" in paragraph else "w", encoding="utf-8") as file:
                file.write(text)
        elif language == "sql":
            project_at("my-lake").rows(text)
        elif language == "python":
            exec(text, {})
        else:
            assert "untested" in paragraph, f"{page.name} has {language} that no test runs"
            continue
        done += 1
    return done
