from crabsafe.cli import main

main()
