"""Simulated stocks, whose truth is known."""
