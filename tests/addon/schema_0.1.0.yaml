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
weather:
  provider: list(auto|none|openweathermap|home_assistant|open_meteo)?
  api_key: password?
  plan: list(free|one_call_3|one_call_4)?
  entity: str?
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
