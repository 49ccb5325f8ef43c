"""`python -m pp_robust`, the same as `pp-robust`."""

from pp_robust.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
