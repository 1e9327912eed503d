"""What a step is, how its key is made, and in which process it runs."""
