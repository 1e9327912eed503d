"""The `percid` command. Each module in commands/ is one verb, with `add_arguments` and `run`."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor

from percid.cli.commands import (
    approve,
    check,
    compare,
    demo,
    diagnose,
    diff,
    explain,
    fit,
    import_,
    init,
    map_,
    mse,
    query,
    refresh,
    serve,
    simulate,
    standardize,
    verify,
)
from percid.cli.terminal import HELD_BACK, INTERRUPTED, SUCCESS, WRONG_CALL, is_closed_pipe, say
from pipelines.errors import PROCESS_ENDED, HeldBackError, SettingsError
from pipelines.steps.workers import collect_garbage_rarely

COMMANDS = {
    "approve": approve,
    "check": check,
    "compare": compare,
    "demo": demo,
    "diagnose": diagnose,
    "diff": diff,
    "explain": explain,
    "fit": fit,
    "import": import_,
    "init": init,
    "map": map_,
    "mse": mse,
    "query": query,
    "refresh": refresh,
    "serve": serve,
    "simulate": simulate,
    "standardize": standardize,
    "verify": verify,
}


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from pipelines.fingerprints import software_version

        print(f"percid {software_version()}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="percid",
        description="Stock assessment, from agency records to a published RAH and TAC.",
        epilog="Exit codes: 0 success, 1 something was held back, 2 a wrong call or setting.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    verbs = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        summary, _, details = (module.__doc__ or "").partition("\n\n")
        verb = verbs.add_parser(name, help=summary, description=summary, epilog=details or None)
        module.add_arguments(verb)
        verb.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    collect_garbage_rarely()
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # redirected output on Windows is otherwise not UTF-8
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        return _run(build_parser().parse_args(argv))
    except (KeyboardInterrupt, RuntimeError) as error:
        if isinstance(error, RuntimeError) and not isinstance(error.__cause__, KeyboardInterrupt):
            raise  # the other kind is how DuckDB passes on Ctrl-C
        say("Stopped. Finished releases are kept, and the next refresh goes on from here.")
        return INTERRUPTED


def _run(arguments: argparse.Namespace) -> int:
    from warehouse.errors import WarehouseError

    code = SUCCESS
    try:
        code = int(arguments.run(arguments))
        sys.stdout.flush()
        return code
    except SettingsError as error:
        say(str(error))
        return WRONG_CALL
    except (HeldBackError, WarehouseError) as error:
        say(str(error))
        return HELD_BACK
    except BrokenExecutor:
        say(f"{PROCESS_ENDED} No release was lost. Run the command again.")
        return HELD_BACK
    except MemoryError:
        say("The computer ran out of memory. No release was lost.")
        return HELD_BACK
    except OSError as error:
        if is_closed_pipe(error):  # the reader, such as `head`, has had enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return code
        say(f"Cannot use {error.filename or 'the disk'}: {error.strerror or error}.")
        return HELD_BACK
