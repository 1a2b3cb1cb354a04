"""What in a set of tracks would mislead a fit."""
