"""`python -m comparisons` is the `fmsg` command."""

from comparisons.cli import main

if __name__ == "__main__":
    main()
