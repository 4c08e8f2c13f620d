"""`python -m actuary_cli`, the same as the command `actuary`."""

import sys

from actuary_cli.cli import main

if __name__ == "__main__":
    sys.exit(main())
