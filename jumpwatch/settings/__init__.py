"""Where settings come from: flags, variables, the settings file, and what a store remembers."""
