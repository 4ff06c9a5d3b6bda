"""Run the command as `python -m scopedyn`."""

from scopedyn.cli.app import main

main()
