"""From a source to results, live or in batch."""
