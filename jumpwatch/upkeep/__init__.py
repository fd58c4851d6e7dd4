"""Work on a store that exists: its settings, rebuilding, pruning and export."""
