"""The doors: Dagster assets, checks, schedule and sensor, and the command line that runs them."""
