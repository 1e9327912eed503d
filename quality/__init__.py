"""Great Expectations suites made from the declared tables, and the rules across tables."""
