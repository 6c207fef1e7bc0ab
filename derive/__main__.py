from derive.cli.main import main

main()
