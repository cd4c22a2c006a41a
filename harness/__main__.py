"""`python -m motefield.harness` is the same as `motefield`."""

from .cli import main

if __name__ == "__main__":
    main()
