from profitool.cli.main import main

main()
