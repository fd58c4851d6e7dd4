"""The state of the market as the dashboard, the API and the metrics all see it."""
