"""The parts of a stock file that describe its catch-at-age model. Light to import."""
