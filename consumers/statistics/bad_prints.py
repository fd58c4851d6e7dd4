"""The sizes from which a price is doubted, both where bars are screened and in an alert."""

SPIKE = 0.02  # a smaller move is never taken for a bad print
ABSURD = 3.0  # a factor that is doubted whatever the ticker's volatility
RANGE_LEEWAY = 1e-3  # vendors round, and leave odd lots out of the range
