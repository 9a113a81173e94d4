"""Running a query on randomized data, and recording its outcome as inversion maps."""
