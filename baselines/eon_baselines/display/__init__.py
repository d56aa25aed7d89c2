"""How results are shown: tables, plots and progress bars."""
