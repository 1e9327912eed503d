"""Reference points, harvest rules, the RAH and the TAC."""
