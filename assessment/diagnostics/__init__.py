"""Model diagnostics, and bridging from one year's RAH to the next. Each starts from a fit."""
