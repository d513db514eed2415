"""One module for each command. `app` lists them."""
