"""The desk's books: their profit and loss, their risk, and the alert on a loss beyond it."""
