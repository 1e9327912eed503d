"""Whether the advice can be trusted, and why it moved. Each diagnostic starts from a fit."""
