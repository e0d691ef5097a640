"""Regional analysis: sites that borrow strength from one another."""
