"""The compiled objective, gradient and optimizer. It checks nothing: `design` does."""
