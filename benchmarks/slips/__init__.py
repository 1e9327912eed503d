"""A campaign of ordinary slips, planted one at a time in simulated records."""
