"""A network's topology, the files that it is read from, and its routes."""
