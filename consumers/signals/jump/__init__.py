"""A jump in a ticker's five-minute return, by Lee and Mykland's test; and BNS at the close."""
