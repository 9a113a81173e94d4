"""The selective posterior: its density, its mode, and draws from it."""
