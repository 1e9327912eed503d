"""One module for each command. Heavy libraries are imported inside `run`, so that --help is quick."""
