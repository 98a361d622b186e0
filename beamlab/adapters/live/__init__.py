"""Sources that deliver frames as they happen."""
