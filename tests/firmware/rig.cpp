// Runs the firmware's portable code in two threads, as on the device, for the sanitizers to watch.
//
//     rig chip|adc|race [NAME=NUMBER ...]
//
// One thread samples. The other prints every reply on a line, and at the end a line of results.

#include <cstdio>
#include <iostream>
#include <numbers>
#include <string>
#include <thread>
#include <vector>

#include "components/bench/chip_model.h"
#include "esphome/components/att7053/driver.h"
#include "esphome/components/loadprint/power_meter.h"
#include "esphome/components/loadprint/reply.h"
#include "esphome/components/loadprint_adc/decimator.h"

using namespace esphome;

static std::map<std::string, double> options, results;  // only the sampling thread touches them while it runs
static loadprint::Stream stream;
static std::atomic<int> replies;

static double option(const std::string &name, double fallback) {
  auto given = options.extract(name);
  return given ? given.mapped() : fallback;
}

template<typename T>
static void override_with(const std::string &name, T &value) {
  value = option(name, value);
}

struct RigPort final : bench::SimulatedPort {
  bool start(void (*)(void *), void *) override { return false; }
};

static void set_up_model(RigPort &port) {
  bench::ChipModel &chip = port.chip;
  override_with("chip_crystal", chip.crystal_hz);
  override_with("chip_id", chip.id);
  override_with("chip_update_flag", chip.update_flag);
  override_with("chip_clears_on_read", chip.flags_clear_on_read);
  override_with("chip_sample_bits", chip.sample_bits);
  override_with("chip_sign_bit", chip.sign_bit);
  override_with("chip_rate_offset", chip.rate_offset);
  override_with("chip_takes_writes", chip.takes_writes);
  override_with("irq", port.irq_wired);
  override_with("transfer_ns", port.transfer_ns);
  override_with("latency_ns", port.latency_ns);
  override_with("interruptions", port.interruptions);
  override_with("glitches", port.glitches);
  port.random.seed(option("seed", 1));
  if (const double hertz = option("hertz", 0)) {
    chip.signal = [hertz, u = option("u", 0.5), i1 = option("i1", 0), i2 = option("i2", 0), lag = option("lag", 0),
                   offset = option("offset", 0)](double seconds) {
      const double angle = 2 * std::numbers::pi * hertz * seconds, current = std::sin(angle - lag);
      return bench::PinVolts{offset + u * std::sin(angle), offset + i1 * current, i2 * current};
    };
  } else {  // each sample carries its own number
    chip.signal = [number = 0](double) mutable {
      const double volts = number++ % 30000 * 0.8 / 32768;
      return bench::PinVolts{-volts, volts, 0};
    };
  }
}

static att7053::Settings driver_settings() {
  att7053::Settings settings{6'000'000, 3000, 1, 1, 1, 1, 1};
  override_with("crystal", settings.crystal_hz);
  override_with("least_rate", settings.least_rate_hz);
  override_with("current_channel", settings.current_channel);
  override_with("voltage_gain", settings.voltage_gain);
  override_with("current_gain", settings.current_gain);
  override_with("voltage_ratio", settings.voltage_ratio);
  override_with("current_ratio", settings.current_ratio);
  override_with("id", settings.chip_id);
  override_with("freq_cfg", settings.freq_cfg);
  override_with("update_flag", settings.update_flag);
  override_with("clear_flag_by_write", settings.clear_flag_by_write);
  override_with("sample_bits", settings.sample_bits);
  override_with("sign_bit", settings.sign_bit);
  return settings;
}

static void run_chip() {
  RigPort port;
  set_up_model(port);
  att7053::Driver driver(port, stream, driver_settings());
  const double stall = option("stall", 0), miso = option("miso", 0);
  const std::map<std::string, std::function<void()>> events{
      {"reset_at", [&] { port.chip.reset(port.now_ns()); }},
      {"stall_at", [&] { port.pass(stall * 1e9); }},
      {"unplug_at", [&] { port.chip.stuck_miso = miso; }},
      {"stop_clock_at", [&] { port.chip.clock_runs = false; }},
      {"cut_irq_at", [&] { port.irq_wired = false; }},
      {"mend_at", [&] { port.chip.stuck_miso = -1, port.chip.clock_runs = true; }},
  };
  uint32_t restarts = 0;
  for (const double end = option("seconds", 2); port.now_ns() < end * 1e9;) {
    for (const auto &[name, happen] : events) {
      if (options.contains(name) && port.now_ns() >= options[name] * 1e9) {
        options.erase(name);
        // A restart discards what has not been fetched, and simulated time would outrun the reader.
        for (const int seen = replies; replies < seen + 2 + int(port.now_ns() / 250'000'000);)
          std::this_thread::yield();
        happen();
      }
    }
    driver.step();
    if (std::exchange(restarts, driver.restarts()) != driver.restarts())
      results["restarted_at"] = port.now_ns() / 1e9;
  }
  results.merge(decltype(results){{"state", int(driver.state())},
                                  {"restarts", driver.restarts()},
                                  {"on_irq", driver.on_irq()},
                                  {"idle", double(port.slept_ns) / port.now_ns()},
                                  {"write_protection", port.chip.peek(0x32)}});
}

// stdin has a uint16 for each conversion: the channel in bit 12 over the code, or 0xFFFF for a lost one.
static void run_adc() {
  loadprint_adc::Decimator decimator(stream, 1, 1);
  const double rate = option("conversion_rate", 40000);
  uint16_t word;
  for (int64_t count = 1; fread(&word, sizeof(word), 1, stdin) == 1; count++) {
    if (word == 0xFFFF) {
      decimator.skip(1);
    } else {
      decimator.add(static_cast<loadprint_adc::Channel>(word >> 12), word & 0xFFF);
    }
    if (count % 400 == 0)
      decimator.mark_time(count / rate * 1e9);
  }
}

// Write as fast as possible, each frame holding the low bits of its number.
static void run_race() {
  stream.begin(4000, {1, 1});
  for (uint32_t number = stream.status().head; replies < 300; number++)
    stream.push({int16_t(number & 0x7FFF), int16_t(number >> 15 & 0x7FFF)});
}

int main(int argc, char **argv) {
  for (int i = 2; i < argc; i++) {
    const std::string text = argv[i];
    options[text.substr(0, text.find('='))] = std::stod(text.substr(text.find('=') + 1));
  }
  std::vector<loadprint::Stream::Slot> slots(option("buffer_size", 1 << 17));
  stream.attach(slots, 7, option("first_frame", 0));
  const std::map<std::string, void (*)()> modes{{"chip", run_chip}, {"adc", run_adc}, {"race", run_race}};
  std::atomic<bool> finished{false};
  std::thread sampler([&] {
    modes.at(argv[1])();
    finished = true;
  });

  loadprint::PowerMeter meter;
  std::vector<char> reply(loadprint::MAX_REPLY_SIZE);
  uint32_t id = 0, cursor = 0, head = 0;
  for (bool last = false; !last || cursor != head; replies++) {
    last = finished;
    const size_t size = write_reply(stream, id, cursor, std::span(reply).first<loadprint::MAX_REPLY_SIZE>());
    const std::string_view text(reply.data(), size), frames = text.substr(text.rfind(":\"") + 2);
    sscanf(reply.data(), R"({"format":1,"stream":%u,"first":%u,"head":%u)", &id, &cursor, &head);
    cursor = (cursor + frames.find_first_of("=\"") * 3 / 16) & 0x7FFFFFFF;
    std::cout << text << '\n';
    meter.follow(stream);
    if (cursor == head)
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  sampler.join();
  if (!options.empty()) {
    std::cerr << "unused option " << options.begin()->first << '\n';
    return 1;
  }
  const auto [volts, amps, watts, var, hertz] = meter.take();
  results.merge(decltype(results){{"volts", volts}, {"amps", amps}, {"watts", watts}, {"var", var}, {"hertz", hertz}});
  for (const auto &[name, value] : results)
    std::cout << name << '=' << value << ' ';
  std::cout << '\n';
}
