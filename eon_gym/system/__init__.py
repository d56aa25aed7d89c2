"""What eon-gym asks of the computer: threads and Ctrl-C, free memory, and the terminal."""
