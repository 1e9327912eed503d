"""Its `main` is the `percid` command, which the script of an earlier install calls."""

from percid.cli.main import main as main
