configuration:
  horizon_hours:
    name: Hours ahead
    description: How many hours each forecast covers.
  personalise:
    name: Learn from this home
    description: >-
      Train on your own readings now and then, at low priority. The result is used only if it
      forecasts better. Turn it off if memory is short.
  log_level:
    name: Log level
    description: How much goes into the log.
  loads:
    name: Further loads
    description: >-
      Everything on the Energy dashboard is forecast already. Add other meters here, or a
      dashboard device to change how it is treated.
    fields:
      name:
        name: Name
        description: The whole home is called household.
      entity:
        name: Entity
        description: An energy or power sensor, such as sensor.dryer_energy. Give this or a topic.
      topic:
        name: MQTT topic
        description: Where the device publishes. Give this or an entity.
      preset:
        name: Kind of device
        description: With a preset, the topic is all that is needed.
      unit:
        name: Unit
        description: Of the readings on the topic. With a preset, it only chooses between power and energy.
      field:
        name: JSON field
        description: The field that holds the reading, if the payload is not a bare number.
      time_field:
        name: Time field
        description: The field that holds the reading's time. Without it, the time of arrival counts.
      availability_topic:
        name: Availability topic
        description: Where the device says whether it is online.
      role:
        name: Role
        description: For a grid, solar or battery meter that the household is worked out from.
      deferrable:
        name: Deferrable
        description: An optimiser schedules this load, so it is left out of the base load.
      in_household:
        name: Counted by the household's meter
        description: Turn off for a load with a supply of its own. On if not set.
      model:
        name: Model
        description: The default picks what has worked best for this load lately.
  prices:
    name: Prices
    description: >-
      For costs and the best time to start appliances. Without an entity, topic, file or tariff, they
      come from the Energy dashboard or a price integration.
    fields:
      entity:
        name: Entity
        description: A price sensor, such as sensor.nord_pool_se3_current_price.
      topic:
        name: MQTT topic
        description: Where a JSON list of times and prices is published.
      file:
        name: File
        description: A table with the columns time and price, such as /share/prices.csv.
      tariff:
        name: Tariff
        description: One price such as 0.30, or times with the price from then on, such as 07:00 0.35, 23:00 0.22.
      days_off_tariff:
        name: Tariff on days off
        description: The same for weekends and public holidays, if they differ.
      unit:
        name: Unit
        description: Of the topic or the tariff, such as ct/kWh or EUR/MWh. Whole currency per kWh if not set.
      currency:
        name: Currency
        description: Such as EUR, if the prices do not say. Nothing is converted.
      surcharge:
        name: Surcharge
        description: Fees per kWh to add before tax, in whole currency, such as 0.15.
      tax_percent:
        name: Tax
        description: The percentage to add to the price and the surcharge.
      feed_in:
        name: Feed-in price
        description: What an exported kWh earns, in whole currency, such as 0.08.
  battery_kwh:
    name: Battery size
    description: Its usable kWh. With it, you are told how full the battery should be.
  away_calendar:
    name: Away calendar
    description: A calendar such as calendar.holidays. The home counts as empty during each of its events.
  weather:
    name: Weather
    description: Optional. It helps most where the home is heated or cooled by electricity.
    fields:
      provider:
        name: Provider
        description: >-
          auto is OpenWeatherMap if there is a key, else a Home Assistant weather entity.
          open_meteo also brings past weather, and is free for non-commercial use only.
      api_key:
        name: OpenWeatherMap key
        description: A free key will do.
      plan:
        name: OpenWeatherMap plan
        description: One Call 3.0 and 4.0 each need a subscription of their own.
      entity:
        name: Weather entity
        description: One with an hourly forecast. Found by itself if not set.
      outdoor_sensor:
        name: Outdoor sensor
        description: >-
          A temperature sensor outdoors, whose recorded history serves as past weather. Leave it empty
          to have one found, or write none to use no sensor.
  mqtt:
    name: MQTT broker
    description: Nothing to set if you use the Mosquitto broker add-on.
    fields:
      host:
        name: Host
        description: A broker of your own. The port, login and TLS settings count only with a host.
      port:
        name: Port
        description: 1883 if not set, or 8883 with TLS.
      username:
        name: User name
        description: For the broker above.
      password:
        name: Password
        description: For the broker above.
      tls:
        name: TLS
        description: Encrypt the connection and check the broker's certificate.
      ca_file:
        name: Certificate authority
        description: For a private certificate, a file such as /ssl/ca.pem.
      base_topic:
        name: Base topic
        description: Forecasts are published under it, and entity ids begin with it.
      discovery:
        name: Create sensors
        description: Announce the forecasts to Home Assistant.
      discovery_prefix:
        name: Discovery prefix
        description: As set in Home Assistant's MQTT integration.
  home_assistant:
    name: Home Assistant
    description: Nothing to set for the Home Assistant that this add-on runs in.
    fields:
      energy_dashboard:
        name: Use the Energy dashboard
        description: Turn off to forecast only the loads listed here.
      url:
        name: URL
        description: Of another Home Assistant to read from.
      token:
        name: Token
        description: A long-lived access token for that URL.
  sharing:
    name: Share with your retailer
    description: Off unless you turn it on. Your retailer gives you these settings.
    fields:
      enabled:
        name: Share
        description: Send the household's forecast to the retailer's broker.
      host:
        name: Host
        description: The retailer's broker.
      port:
        name: Port
        description: The connection always uses TLS.
      username:
        name: User name
        description: For the retailer's broker.
      password:
        name: Password
        description: For the retailer's broker.
      ca_file:
        name: Certificate authority
        description: For a private certificate, a file such as /ssl/retailer.pem.
  web:
    name: Page
    description: Leave these as they are, or Home Assistant cannot show the page.
    fields:
      host:
        name: Address
        description: The address that the page listens on.
      port:
        name: Port
        description: Home Assistant looks for the page on 8099.
  timezone:
    name: Time zone
    description: Such as Europe/Berlin. Home Assistant's if not set.
  country:
    name: Country
    description: For public holidays, such as DE, or DE-BY with a region. Home Assistant's if not set.
  latitude:
    name: Latitude
    description: For the weather. Home Assistant's if not set.
  longitude:
    name: Longitude
    description: For the weather. Home Assistant's if not set.
  data_dir:
    name: Data folder
    description: Leave empty. Only /data and the folders in it outlive a restart.
