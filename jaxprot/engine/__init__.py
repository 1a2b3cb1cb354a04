"""The exact simulator. Its public names are exported by `jaxprot`."""
