"""Penalized least squares. A solver knows no family: another loss reaches it as a sequence of such problems."""
