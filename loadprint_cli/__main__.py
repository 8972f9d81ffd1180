"""Lets `python -m loadprint_cli` stand in for `loadprint`."""

import sys

from .main import main

sys.exit(main())
