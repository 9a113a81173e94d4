"""Graphs whose edges depend on features."""
