"""Daily measures and covariates, read from a store, a file or a frame."""
