"""Static planning, exact solutions and bounds."""
