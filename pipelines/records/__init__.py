"""Loading the record files into the warehouse, and validating them table by table."""
