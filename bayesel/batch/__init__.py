"""Long jobs that run on many workers and resume where they were stopped, whatever they compute."""
