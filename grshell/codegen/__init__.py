"""IR and plans in, Python source out. `jobs` lists the functions that can be written, and `module` keeps them."""
