"""The ways in which labs say which files belong to which condition and replicate."""
