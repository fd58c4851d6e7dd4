"""Tomorrow's covariance from close to close: the variance forecasts, joined by realized correlations."""
