"""What a person reads in the terminal: alerts as they happen, and the summary of a run."""
