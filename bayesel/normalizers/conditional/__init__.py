"""The probability of an orthant, which is what is left once the unselected scores are held fixed."""
