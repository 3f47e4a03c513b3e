"""Starts CVEL from a checkout. The installed `cvel` is the same program."""

import sys

from cvel_app.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
