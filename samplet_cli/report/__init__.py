"""What `samplet plot` makes of a set of results, the paper's figures and its table among them."""
