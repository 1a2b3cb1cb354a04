"""What a stored comparison can be asked, with no new fit."""
