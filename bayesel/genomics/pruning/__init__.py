"""Clustering linked variants, and choosing one to stand for each cluster."""
