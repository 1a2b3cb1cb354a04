"""The `jaxprot` command."""
