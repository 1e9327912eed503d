"""The statistical catch-at-age (SCAA) model of Berger (2011), fitted by penalized or marginal likelihood."""
