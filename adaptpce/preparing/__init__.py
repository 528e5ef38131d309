"""All that is checked and settled between reading the data and fitting them."""
