from manual import FOLDER, PAGES, text_of
from manual.docstrings import UndescribedError

try:
    for name in PAGES:
        (FOLDER / name).write_text(text_of(name), encoding="utf-8", newline="\n")
except UndescribedError as error:
    raise SystemExit(str(error)) from None
