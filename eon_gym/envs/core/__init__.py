"""What all environments share, behind their Gymnasium faces."""
