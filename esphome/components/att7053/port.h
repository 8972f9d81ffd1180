#pragma once

#include <cstdint>

namespace esphome::att7053 {

/// All that the driver needs of the machine it runs on.
class Port {
 public:
  /// Set up the bus and run `task` in a task of its own, from which alone the other methods are called.
  virtual bool start(void (*task)(void *), void *argument) = 0;
  /// Exchange one frame on the bus: a command byte, then three bytes of data each way.
  virtual uint32_t transfer(uint8_t command, uint32_t data) = 0;
  virtual int64_t now_ns() = 0;
  /// Sleep until `deadline_ns` or a fall of the IRQ pin. Returns whether the pin fell since the last call.
  virtual bool wait_until(int64_t deadline_ns) = 0;

 protected:
  ~Port() = default;
};

}  // namespace esphome::att7053
