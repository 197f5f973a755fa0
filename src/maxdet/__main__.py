"""``python -m maxdet``."""

import sys

from maxdet.cli.main import main

sys.exit(main())
