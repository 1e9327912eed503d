"""Wilberg's (2005) model of two sexes that grow, and are caught by length."""
