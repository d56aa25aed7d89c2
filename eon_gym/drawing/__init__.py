"""Pictures of networks, forests and spectrum. They need no display."""
