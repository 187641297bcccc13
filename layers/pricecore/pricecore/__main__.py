from pricecore.cli.main import main

raise SystemExit(main())
