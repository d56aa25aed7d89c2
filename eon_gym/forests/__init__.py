"""Light-forests, and the ways to build them."""
