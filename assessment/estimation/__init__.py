"""What every model shares: its parameters, optimizers, standard errors and checklist. It knows no model."""
