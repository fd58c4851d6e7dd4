"""Small tables beside the bars, such as sectors. `table.py` reads one by the roles of its columns."""
