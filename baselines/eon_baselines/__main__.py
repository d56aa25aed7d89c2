"""`python -m eon_baselines` is the `eon-gym` command."""

from eon_baselines.cli.main import main

if __name__ == "__main__":
    main()
