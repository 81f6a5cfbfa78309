"""`python -m sgdlm` is the `sgdlm` command."""

from sgdlm.cli import main

if __name__ == "__main__":
    main()
