"""A selection that someone has already made, by our queries or by scikit-learn."""
