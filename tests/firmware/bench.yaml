# The firmware that the tests run on this machine. It is not encrypted, because ESPHome would have to
# download its cryptography; the tests put an encrypting relay in front of it instead.
esphome:
  name: loadprint-bench
  friendly_name: Bench
  compile_process_limit: 1
  build_flags: [-O0, -g0]

host:
  mac_address: "02:00:00:00:70:53"

external_components:
  - source: ../../esphome/components
  - source: components

logger:
  level: INFO

api:
  reboot_timeout: 0s

mdns:
  disabled: true

bench:

loadprint_wav:
  file: bench.yaml  # the bench gives it another

att7053:
  crystal: 6MHz
  current_gain: 16
  voltage_ratio: 600
  current_ratio: 1000

sensor:
  - platform: loadprint
    update_interval: 1s
    voltage:
      name: Voltage
    current:
      name: Current
    power:
      name: Power
    reactive_power:
      name: Reactive power
    frequency:
      name: Frequency
    sample_rate:
      name: Sample rate
    missed_samples:
      name: Missed samples
