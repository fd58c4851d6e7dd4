"""Small tables beside the bars, such as sectors."""
