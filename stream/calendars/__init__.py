"""Trading days and hours."""
