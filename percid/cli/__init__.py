"""The `percid` command."""
