"""Which solver gets a problem, and which takes over when it fails."""
