from hems_forecast.cli.app import main

main()
