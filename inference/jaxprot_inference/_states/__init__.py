"""What a cell is doing at each point of its track, learned from simulations of a fit."""
