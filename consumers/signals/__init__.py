"""A folder for each kind of alert, with its table, its detector and its words. `registry` lists them."""
