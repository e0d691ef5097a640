"""What was seen, and its likelihood under a distribution."""
