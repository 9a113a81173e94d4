"""One selection rule a file."""
