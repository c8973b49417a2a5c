name: HEMS Forecast
