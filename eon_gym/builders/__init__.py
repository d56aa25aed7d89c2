"""Ways to make a forest for a request. `catalogue` names them."""
