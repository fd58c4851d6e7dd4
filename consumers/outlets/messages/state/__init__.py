"""What delivery keeps on disk: events that wait for their move, what was told, and messages to send."""
