#pragma once

#include <atomic>
#include <chrono>

#include "esphome/components/att7053/att7053.h"
#include "esphome/components/loadprint_wav/wav_player.h"

#include "chip_model.h"

namespace esphome::bench {

class Bench final : public Component, public Parented<loadprint::Loadprint>, public SimulatedPort {
 public:
  void set_front_ends(loadprint_wav::WavPlayer *player, att7053::ATT7053 *driver) {
    this->player_ = player;
    this->driver_ = driver;
  }

  void setup() override;
  void loop() override;
  float get_setup_priority() const override { return setup_priority::BUS; }

  bool start(void (*task)(void *), void *argument) override;
  bool wait_until(int64_t deadline_ns) override;

 protected:
  void set_speed_(float speed);

  loadprint_wav::WavPlayer *player_{nullptr};
  att7053::ATT7053 *driver_{nullptr};
  loadprint_wav::Recording recording_;
  std::string command_;
  std::atomic<float> speed_{1};
  std::atomic<bool> reset_{false};
  double allowed_ns_{0};  // how far simulated time may have run
  std::chrono::steady_clock::time_point paced_;
};

}  // namespace esphome::bench
