"""`python -m dagster_project` is the `percid` command too."""

from percid.__main__ import main

raise SystemExit(main())
