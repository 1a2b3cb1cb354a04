"""From the cells of a table, whatever held it, to `Points`."""
