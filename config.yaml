# The add-on's manifest. It is at the root because the Supervisor builds from the manifest's folder.
name: HEMS Forecast
version: "0.2.0"
slug: hems_forecast
description: The next 24 hours of your home and each appliance, and how far to trust them
arch: [aarch64, amd64]
homeassistant: "2024.11.0" # discovery by device
homeassistant_api: true
services: ["mqtt:want"] # any broker will do, so the Mosquitto add-on is not a must
ingress: true
ingress_port: 8099
ingress_stream: true # meter files are uploaded through it
panel_title: Forecast
panel_icon: mdi:chart-bell-curve-cumulative
watchdog: http://[HOST]:[PORT:8099]/health
# SQLite's files cannot be copied soundly while they are written, so a backup holds a fresh copy instead.
backup: hot
backup_pre: python -m hems_forecast.service.store.backup /data
backup_exclude: [store.sqlite, store.sqlite-wal, store.sqlite-shm, uploads]
timeout: 30
map:
  - type: ssl # for ca_file; read-only
  - type: share # for prices.file; read-only

# The defaults and the schema are those of hems_forecast/service/options.py; a test keeps them so.
options:
  horizon_hours: "24"
  personalise: true
  log_level: info
  loads: []
  weather: { provider: auto, plan: free }
  prices: {}
  mqtt: { tls: false, base_topic: hems_forecast, discovery: true, discovery_prefix: homeassistant }
  home_assistant: { energy_dashboard: true }
  sharing: { enabled: false, port: 8883 }
  web: { port: 8099 }

schema:
  horizon_hours: list(24|48)?
  personalise: bool?
  log_level: list(debug|info|warning|error)?
  loads:
    - name: str
      entity: str?
      topic: str?
      preset: list(zigbee2mqtt|tasmota|shelly_gen1|shelly_gen2|esphome|dsmr_reader|mqtt_statestream)?
      unit: list(W|kW|Wh|kWh|Wmin)?
      field: str?
      time_field: str?
      availability_topic: str?
      role: list(load|grid|grid_import|grid_export|solar|battery_charge|battery_discharge)?
      deferrable: bool?
      in_household: bool?
      model: list(default|pretrained|yesterday|week-mean|month-profile|naive-daily-profile)?
  prices:
    entity: str?
    topic: str?
    file: str?
    tariff: str?
    days_off_tariff: str?
    unit: str?
    currency: str?
    surcharge: float(-10000,10000)?
    tax_percent: float(0,100)?
    feed_in: float(-10000,10000)?
  battery_kwh: float(0,1000)?
  away_calendar: str?
  weather:
    provider: list(auto|none|openweathermap|home_assistant|open_meteo)?
    api_key: password?
    plan: list(free|one_call_3|one_call_4)?
    entity: str?
    outdoor_sensor: str?
  mqtt:
    host: str?
    port: port?
    username: str?
    password: password?
    tls: bool?
    ca_file: str?
    base_topic: str?
    discovery: bool?
    discovery_prefix: str?
  home_assistant:
    energy_dashboard: bool?
    url: str?
    token: password?
  sharing:
    enabled: bool?
    host: str?
    port: port?
    username: str?
    password: password?
    ca_file: str?
  web:
    host: str?
    port: port?
  timezone: str?
  country: str?
  latitude: float(-90,90)?
  longitude: float(-180,180)?
  data_dir: str?
