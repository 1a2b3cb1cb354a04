"""Which kinds of cell a dish or a condition holds, and what each cell is like."""
