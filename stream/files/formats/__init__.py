"""From bytes to cells: archives, encodings, CSV, JSON, workbooks, Parquet and Arrow."""
