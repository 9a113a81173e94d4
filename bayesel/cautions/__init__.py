"""Checks of the assumptions behind a result, one file a check."""
