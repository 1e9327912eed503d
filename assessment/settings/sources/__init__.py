"""The settings that say how a series is made from raw records."""
