"""Pure functions: measures, jump tests, co-jump tests, and their one registry."""
