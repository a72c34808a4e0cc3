"""Tables that compare the costs of methods, as papers print them."""
