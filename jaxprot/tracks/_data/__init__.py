"""The `Tracks` type, and what all who handle it share."""
