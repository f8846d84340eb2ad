"""Many fits: on any executor, each with its own seed, and resumable."""
