"""A project folder and its settings files."""
