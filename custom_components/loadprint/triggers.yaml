started: &appliance
  target:
    entity:
      integration: loadprint
      domain: binary_sensor
      device_class: running

finished: *appliance

unknown_load:
  fields: {}
