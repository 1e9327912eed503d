"""A refresh: which steps must run, and the one process that writes their results."""
