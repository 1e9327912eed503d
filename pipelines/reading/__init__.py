"""Reads a table's records from a file as people save it, by docs/reference/input-files.md."""
