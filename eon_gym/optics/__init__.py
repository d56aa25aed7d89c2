"""What a tree needs of the fibre, and whether it may stand: spectrum, formats and reach."""
