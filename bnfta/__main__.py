"""`python -m bnfta` runs the command line."""

from bnfta.cli import main

raise SystemExit(main())
