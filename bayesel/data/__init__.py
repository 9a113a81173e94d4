"""From what the user passed to a clean regression problem."""
