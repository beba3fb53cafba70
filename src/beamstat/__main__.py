"""``python -m beamstat``."""

from beamstat.cli import main

raise SystemExit(main())
