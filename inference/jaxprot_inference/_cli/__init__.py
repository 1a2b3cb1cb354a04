"""The commands that fit. They import JAX only when run, so that `--help` is quick."""
