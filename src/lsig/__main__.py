"""``python -m lsig``."""

from lsig.cli import main

raise SystemExit(main())
