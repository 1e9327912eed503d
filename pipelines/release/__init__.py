"""One stock and year: its inputs, fit and advice, and the release that holds them with their lineage."""
