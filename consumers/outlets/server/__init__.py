"""The desk: the dashboard, the HTTP API and the health routes."""
