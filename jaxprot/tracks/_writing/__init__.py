"""From `Tracks` to files."""
