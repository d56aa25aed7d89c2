"""Makes the tables and figures of the README and the docs again."""
