"""Statistics of tracks."""
