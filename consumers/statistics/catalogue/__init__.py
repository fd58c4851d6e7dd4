"""The optional measures and tests: their registry, and how each is fed at the close."""
