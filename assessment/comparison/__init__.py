"""Variants of a stock's model, and how much the records favour each."""
