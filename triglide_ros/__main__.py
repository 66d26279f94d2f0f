"""`python -m triglide_ros` is the `triglide` command."""

import sys

from triglide_ros.cli.main import main

sys.exit(main())
