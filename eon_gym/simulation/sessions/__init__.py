"""Sessions that change while they last: joins, leaves, cuts, restoration and protection."""
