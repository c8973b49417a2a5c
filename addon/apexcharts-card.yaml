# Needs apexcharts-card 2.0 or later (HACS). On a dashboard, add a Manual card and paste this in.
# For an appliance, put its sensor in place of the household's, three times.
# Without panels, delete the second and third cards.
type: vertical-stack
cards:
  - type: custom:apexcharts-card
    header:
      show: true
      title: Next 24 hours
    graph_span: 24h
    span:
      start: hour
    yaxis:
      - min: 0
        decimals: 1
    all_series_config:
      unit: kWh
      float_precision: 2
      curve: stepline
      extend_to: end
      show:
        legend_value: false
    series:
      - entity: sensor.hems_forecast_household_next_24h
        name: Expected
        type: line
        color: "#0f9488"
        stroke_width: 3
        data_generator: |
          return (entity.attributes.forecast || []).map((hour) => [Date.parse(hour.time), hour.mean]);
      - entity: sensor.hems_forecast_household_next_24h
        name: High (1 hour in 10 is above)
        type: line
        color: "#d97706"
        stroke_width: 1
        data_generator: |
          return (entity.attributes.forecast || []).map((hour) => [Date.parse(hour.time), hour.p90]);
      - entity: sensor.hems_forecast_household_next_24h
        name: Low (1 in 10 is below)
        type: line
        color: "#3b82f6"
        stroke_width: 1
        data_generator: |
          return (entity.attributes.forecast || []).map((hour) => [Date.parse(hour.time), hour.p10]);
  - type: custom:apexcharts-card
    header:
      show: true
      title: Use, solar and grid
    graph_span: 24h
    span:
      start: hour
    yaxis:
      - decimals: 1
    all_series_config:
      unit: kWh
      float_precision: 2
      curve: stepline
      extend_to: end
      show:
        legend_value: false
    series:
      - entity: sensor.hems_forecast_solar_next_24h
        name: Solar
        type: area
        color: "#eab308"
        stroke_width: 2
        opacity: 0.3
        data_generator: |
          return (entity.attributes.forecast || []).map((hour) => [Date.parse(hour.time), hour.mean]);
      - entity: sensor.hems_forecast_household_next_24h
        name: Use
        type: line
        color: "#0f9488"
        stroke_width: 2
        data_generator: |
          return (entity.attributes.forecast || []).map((hour) => [Date.parse(hour.time), hour.mean]);
      - entity: sensor.hems_forecast_grid_next_24h
        name: Grid (import above zero)
        type: line
        color: "#6366f1"
        stroke_width: 2
        data_generator: |
          return (entity.attributes.forecast || []).map((hour) => [Date.parse(hour.time), hour.mean]);
  - type: entities
    title: Tomorrow
    entities:
      - entity: sensor.hems_forecast_household_tomorrow
        name: Use
      - entity: sensor.hems_forecast_solar_tomorrow
        name: Solar
      - entity: sensor.hems_forecast_grid_import_tomorrow
        name: Import
      - entity: sensor.hems_forecast_grid_export_tomorrow
        name: Export
