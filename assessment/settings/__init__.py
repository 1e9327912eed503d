"""The stock file's schema, below every model that reads it."""
