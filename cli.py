"""`python cli.py ...` is `deduce ...`."""

from deduce.commands import main

if __name__ == "__main__":
    main()
