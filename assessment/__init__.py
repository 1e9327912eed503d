"""The science: indices, catch-at-age models, harvest rules. Arrays and frames in, typed results out."""
