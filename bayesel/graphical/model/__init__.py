"""What a graphical model is: its variables, coefficients, likelihoods and draws."""
