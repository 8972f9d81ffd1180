#pragma once

#include <optional>

#include "esphome/components/loadprint/loadprint.h"
#include "esphome/core/component.h"

#include "driver.h"

namespace esphome::att7053 {

/// Runs the driver in a task of its own, and logs what it finds.
class ATT7053 : public Component, public Parented<loadprint::Loadprint> {
 public:
  ATT7053(Port *port, const Settings &settings) : port_(port), settings_(settings) {}

  void setup() override;
  void dump_config() override;

 protected:
  void report_();
  void log_state_(State state);

  Port *port_;
  Settings settings_;
  std::optional<Driver> driver_;
  State reported_state_{State::STARTING};
  uint32_t reported_restarts_{0};
};

}  // namespace esphome::att7053
