#include "sensors.h"
#ifdef USE_SENSOR

namespace esphome::loadprint {

static void publish(sensor::Sensor *sensor, float value) {
  if (sensor != nullptr)
    sensor->publish_state(value);
}

void Sensors::setup() {
  if (this->parent_->is_failed())
    this->mark_failed();
}

void Sensors::update() {
  const Reading reading = this->meter_.take();
  const Stream::Status status = this->parent_->stream().status();
  publish(this->voltage_sensor_, reading.volts);
  publish(this->current_sensor_, reading.amps);
  publish(this->power_sensor_, reading.watts);
  publish(this->reactive_power_sensor_, reading.var);
  publish(this->frequency_sensor_, reading.hertz);
  // Rounded, or every update would add a row to Home Assistant's database.
  publish(this->sample_rate_sensor_, std::isnan(reading.volts) ? NAN : std::round(status.rate));
  publish(this->missed_samples_sensor_, status.missed);
}

}  // namespace esphome::loadprint

#endif  // USE_SENSOR
