"""From a table to a model: the penalty and its solvers."""
