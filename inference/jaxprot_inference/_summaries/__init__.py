"""From tracks to numbers."""
