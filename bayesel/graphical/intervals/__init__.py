"""Selective posteriors for the edges of a selected graph."""
