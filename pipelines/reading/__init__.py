"""Reads a table's records from a file as people save it. docs/input-files.md gives the rules."""
