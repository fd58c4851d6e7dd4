"""A desk's positions: what they are worth, what they made, and what they may lose."""
