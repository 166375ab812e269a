"""`python -m erploop` is the command `erploop`."""

from experiments.cli.main import main

main()
