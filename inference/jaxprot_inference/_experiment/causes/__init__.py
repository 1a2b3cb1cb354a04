"""Which part of the machinery a treatment changed."""
