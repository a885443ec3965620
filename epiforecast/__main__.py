from epiforecast.cli import main

main()
