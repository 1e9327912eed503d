"""Turns settings and data into the index maps that steer the kernel."""
