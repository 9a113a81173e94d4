"""From inversion maps to the selective likelihood and its maximum."""
