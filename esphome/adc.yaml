# A Loadprint meter made of an ESP32-S3, a current clamp and an AC adapter. It has not run on a physical
# board yet. docs/hardware.md has the parts and the circuit.
esphome:
  name: loadprint-meter
  friendly_name: Loadprint meter

esp32:
  variant: esp32s3
  cpu_frequency: 240MHz
  framework:
    type: esp-idf

external_components:
  # In the ESPHome Device Builder, use: github://loadprint/loadprint
  - source: components

loadprint_adc:
  voltage_pin: GPIO4
  current_pin: GPIO5
  # A 9 V adapter gives about 11 V without a load, and 150 kΩ over 10 kΩ divide that by 16.
  voltage_ratio: 335  # 230 V ÷ 11 V × 16. For 120 V mains: 175
  current_ratio: 50  # a clamp with a voltage output of 50 A : 1 V

sensor:
  - platform: loadprint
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

api:
  encryption:
    key: !secret api_encryption_key

ota:
  - platform: esphome
    encryption:  # with the API's key

wifi:
  ssid: !secret wifi_ssid
  password: !secret wifi_password
  power_save_mode: none  # a dozing radio cannot carry the stream

logger:
