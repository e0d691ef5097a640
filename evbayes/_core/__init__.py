"""What every layer shares: types, checks of arguments, and the display of results."""
