"""From what a tracker saved to `Tracks`: start at read.py."""
