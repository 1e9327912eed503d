"""`python -m percid` is the `percid` command."""

from percid.cli.main import main as main

if __name__ == "__main__":
    raise SystemExit(main())
