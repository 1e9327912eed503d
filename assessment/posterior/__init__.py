"""The posterior of a catch-at-age model, by the no-U-turn sampler."""
