"""Work on a store that exists: rebuilding, pruning and export."""
