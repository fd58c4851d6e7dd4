"""Expected variance from a close to each of the next 66 days, and what it is compared with."""
