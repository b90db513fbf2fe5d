"""Let `python -m modelgen` stand for the `modelgen` command."""

from modelgen.cli import main

if __name__ == "__main__":
    main(prog_name="modelgen")
