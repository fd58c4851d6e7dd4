"""Live connections to vendors of bars."""
