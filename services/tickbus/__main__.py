from tickbus.cli.app import main

main()
