"""`python -m gpucat`."""

from gpucat.cli import main

if __name__ == "__main__":
    main()
