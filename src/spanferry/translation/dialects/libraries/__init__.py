"""One module for each family of attributes. `registry` lists them."""
