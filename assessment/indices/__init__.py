"""CPUE standardization: survey indices from generalized linear mixed models (GLMMs) of each set's catch."""
