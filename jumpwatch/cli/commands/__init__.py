"""One module for each command. It imports heavy libraries only when it runs."""
