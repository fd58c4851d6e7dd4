"""What each page of the dashboard draws. These answers are private to the dashboard, and may change."""
