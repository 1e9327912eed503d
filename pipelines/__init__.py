"""The steps from agency files to a release, as plain functions."""
