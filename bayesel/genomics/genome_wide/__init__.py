"""From a whole association study to its corrected hits."""
