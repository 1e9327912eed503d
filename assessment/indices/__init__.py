"""Standardized survey indices: mixed models of the catch in each set."""
