"""One view of the newest measurement each."""
