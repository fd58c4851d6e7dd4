"""What surrounds a forecast of the session: known events, the night, and risk from close to close."""
