"""Bridging: why the RAH moved from one assessment to another."""
