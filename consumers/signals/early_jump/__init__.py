"""A ticker's jump, found within its minute; and its withdrawal, if the next bar undoes it."""
