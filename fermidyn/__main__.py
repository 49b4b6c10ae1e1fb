"""`python -m fermidyn`."""

from fermidyn.cli import main

if __name__ == "__main__":
    main()
