"""Results that stand beside the releases: diagnostics, bridging, comparisons and simulations."""
