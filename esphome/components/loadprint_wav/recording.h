#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace esphome::loadprint_wav {

/// A WAV file of two float32 channels: volts, then amps.
struct Recording {
  struct Sample {
    float volts;
    float amps;
  };

  /// Returns what is wrong with the file, or nullptr.
  const char *load(const std::string &path);

  uint32_t rate{0};
  std::vector<Sample> samples;
};

}  // namespace esphome::loadprint_wav
