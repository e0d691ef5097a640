"""``python -m evbayes``."""

from evbayes.cli import main

if __name__ == "__main__":
    main(prog_name="evbayes")
