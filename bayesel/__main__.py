"""``python -m bayesel``."""

from bayesel.cli import main

main()
