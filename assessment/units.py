"""Exact conversions."""

KG_PER_POUND = 0.45359237
