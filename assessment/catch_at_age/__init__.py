"""Statistical catch-at-age models: one compiled kernel, steered by index maps."""
