"""`python -m xlvapricing` is the `xlva` command."""

from xlvapricing.cli.app import main

main()
