"""The read-only web server for a project's published folder. It needs nothing of Dagster."""
