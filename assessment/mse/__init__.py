"""Management strategy evaluation (MSE): harvest control rules in closed loop with an operating model."""
