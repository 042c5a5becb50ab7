"""`python -m grshell`"""

from grshell.shell.cli import main

main()
