"""Management strategy evaluation: harvest policies tried in closed loop on a simulated stock."""
