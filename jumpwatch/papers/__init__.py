"""The five papers, each with its own recipe: our estimates on the user's data, beside the published ones."""
