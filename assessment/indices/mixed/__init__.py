"""Linear and generalized linear mixed models (GLMMs) with random intercepts: arrays in, a fit out."""
