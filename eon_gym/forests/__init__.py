"""What a light-forest is: its kernel form, its user form, its cost, and fitting it."""
