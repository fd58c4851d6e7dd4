"""`jumpwatch report`: a store, or a file of daily measures, as one self-contained HTML page."""
