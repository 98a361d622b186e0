"""From a field to a result: moments through noise, uncertainty, diagnostics and limits."""
