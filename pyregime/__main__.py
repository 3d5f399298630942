"""Run the command line as ``python -m pyregime``."""

from pyregime.cli.main import main

if __name__ == "__main__":
    main()
