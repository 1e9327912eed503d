"""Studies of a release: its diagnostics, why its RAH moved, and the advice before it."""
