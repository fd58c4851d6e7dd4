"""/api/v1: lists, the event stream, and their description."""
