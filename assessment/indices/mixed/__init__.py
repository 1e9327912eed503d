"""Mixed models with random intercepts: arrays in, a fit out."""
