from percid.__main__ import main

raise SystemExit(main())
