#pragma once

#include <chrono>
#include <string>

#include "esphome/components/loadprint/loadprint.h"
#include "esphome/core/component.h"

#include "recording.h"

namespace esphome::loadprint_wav {

/// Plays a recording into the stream, in a loop. A sample that is not finite counts as missed.
class WavPlayer : public Component, public Parented<loadprint::Loadprint> {
 public:
  void set_file(const std::string &path) { this->path_ = path; }
  void set_speed(float speed) { this->speed_ = speed; }
  void set_offset(double seconds) { this->offset_ = seconds; }

  void setup() override;
  void loop() override;

 protected:
  using Clock = std::chrono::steady_clock;

  std::string path_;
  float speed_{1};
  double offset_{0};
  Recording recording_;
  loadprint::Scales scales_;
  size_t position_{0};
  double owed_{0};  // samples that are due
  Clock::time_point last_loop_;
};

}  // namespace esphome::loadprint_wav
