"""`python -m gpuga` is the `gpuga` command."""

from gpuga.cli import main

# A spawned worker imports this file again under another name.
if __name__ == "__main__":
    main(prog_name="gpuga")
