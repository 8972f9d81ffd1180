#pragma once

#include "esphome/core/defines.h"
#ifdef USE_SENSOR

#include "esphome/components/sensor/sensor.h"
#include "esphome/core/component.h"

#include "loadprint.h"
#include "power_meter.h"

namespace esphome::loadprint {

/// Publishes ordinary meter readings, worked out from the stream.
class Sensors : public PollingComponent, public Parented<Loadprint> {
  SUB_SENSOR(voltage)
  SUB_SENSOR(current)
  SUB_SENSOR(power)
  SUB_SENSOR(reactive_power)
  SUB_SENSOR(frequency)
  SUB_SENSOR(sample_rate)
  SUB_SENSOR(missed_samples)

 public:
  void setup() override;
  void loop() override { this->meter_.follow(this->parent_->stream()); }
  void update() override;

 protected:
  PowerMeter meter_;
};

}  // namespace esphome::loadprint

#endif  // USE_SENSOR
