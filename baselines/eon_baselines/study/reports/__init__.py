"""What `compare` and `capacity` return, in each form: text, JSON, CSV, LaTeX and a plot."""
