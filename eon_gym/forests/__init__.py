"""Light-forests: their forms for kernels and for users, spectrum assignment and admission."""
