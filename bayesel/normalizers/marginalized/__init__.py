"""Chernoff programs: for integrating the unselected scores out, and for noise that is not Gaussian."""
