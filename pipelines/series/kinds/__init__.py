"""One module for each `kind` of raw source, named after it, with `derive(source, raw) -> Derived`."""
