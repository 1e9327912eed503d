"""What the science raises. Each message is written for the biologist who will read it."""


class AssessmentError(Exception):
    """The records or the fit cannot support advice."""


class ModelError(AssessmentError):
    """The stock's settings describe a model that cannot be fitted."""
