"""`python -m minep_core` is the command `minep`."""

from minep_core.cli import main

if __name__ == "__main__":
    main()
