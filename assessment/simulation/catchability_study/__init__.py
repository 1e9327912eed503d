"""How well each model of catchability estimates a simulated stock (Wilberg 2005, chapters 2 and 3)."""
