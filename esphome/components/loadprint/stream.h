#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <span>

namespace esphome::loadprint {

/// Voltage and current at one instant, in counts.
struct alignas(4) Frame {
  int16_t volts;
  int16_t amps;
};

constexpr int32_t FULL_SCALE = INT16_MAX;
/// Stands in for a missed sample, so that frame numbers keep time.
constexpr Frame MISSED{INT16_MIN, INT16_MIN};

inline int16_t saturate(int32_t counts) { return static_cast<int16_t>(std::clamp(counts, -FULL_SCALE, FULL_SCALE)); }

struct Scales {
  float volts_per_count{0};
  float amps_per_count{0};
};

/// A ring buffer of frames. One task writes and never waits for a frame to be read; any other task may read.
class Stream {
 public:
  using Slot = std::atomic<Frame>;

  struct Status {
    uint32_t id;  ///< changes whenever the frame numbers cease to keep time
    float rate;   ///< frames a second; 0 until sampling has begun
    Scales scales;
    uint32_t oldest;  ///< the oldest frame that can be read
    uint32_t head;    ///< the frame to be written next
    uint32_t missed;
    uint32_t clipped_volts;
    uint32_t clipped_amps;
  };

  /// The number of `slots` must be a power of two. Call this before the tasks start.
  void attach(std::span<Slot> slots, uint32_t id, uint32_t first_frame = 0);

  /// Begin an unbroken run of frames, under a new id.
  void begin(float rate, Scales scales);
  void set_rate(float rate) { this->rate_.store(rate, std::memory_order_relaxed); }
  void push(Frame frame);
  void push_missed(uint32_t count);
  void count_clipping(bool volts, bool amps);

  Status status();
  /// Copy the frames from `first` on. Returns false if the writer overtook the reader.
  bool read(uint32_t first, std::span<Frame> frames) const;

 protected:
  std::span<Slot> slots_;
  std::atomic<uint32_t> head_{0};
  std::atomic<float> rate_{0};
  std::atomic<uint32_t> missed_{0};
  std::atomic<uint32_t> clipped_volts_{0};
  std::atomic<uint32_t> clipped_amps_{0};

  std::mutex mutex_;  // guards what follows, which the writer touches only in begin()
  uint32_t id_{0};
  uint32_t oldest_{0};
  Scales scales_;
};

}  // namespace esphome::loadprint
