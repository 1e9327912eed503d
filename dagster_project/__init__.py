"""Dagster's view of a project: its assets and their IO manager, the jobs, the schedule and the sensor."""
