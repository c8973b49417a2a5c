blueprint:
  name: Start at the best time
  description: >-
    Once you mark an appliance as ready, wait for the start that HEMS Forecast advises.
    Then start it, or send a notification.
  domain: automation
  homeassistant:
    min_version: 2024.11.0
  input:
    best_start:
      name: Best start
      description: The appliance's sensor, such as sensor.hems_forecast_dishwasher_run_best_start.
      selector:
        entity:
          filter: { domain: sensor, device_class: timestamp }
    ready:
      name: Ready
      description: A toggle helper that you turn on when the appliance is loaded. It is turned off at the start.
      selector:
        entity:
          filter: { domain: input_boolean }
    start:
      name: At the start
      description: Turn on the appliance's plug, press its start button, or notify someone.
      default:
        - action: persistent_notification.create
          data:
            message: "{{ state_attr(ready, 'friendly_name') }}: it is time to start."
      selector:
        action: {}
    longest_wait:
      name: Longest wait
      description: After this long it starts anyway, even if there is no advice.
      default: 24
      selector:
        number: { min: 1, max: 48, unit_of_measurement: h }

mode: single

trigger_variables:
  best_start: !input best_start
  ready: !input ready
  longest_wait: !input longest_wait

triggers:
  # The advice may move while the appliance waits, and its start may be a few minutes ago.
  - trigger: template
    value_template: &is_time >-
      {{ is_state(ready, 'on') and (
           now().timestamp() >= as_timestamp(states(best_start), now().timestamp() + 1)
           or now() - states[ready].last_changed >= timedelta(hours=longest_wait)) }}
  - trigger: homeassistant
    event: start

conditions:
  - condition: template
    value_template: *is_time

actions:
  - action: input_boolean.turn_off
    target:
      entity_id: !input ready
  - sequence: !input start
