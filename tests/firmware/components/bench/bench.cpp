#include "bench.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <unistd.h>

#include <thread>

// ESPHome listens on every address, and a test must not.
extern "C" int __real_bind(int socket, const sockaddr *address, socklen_t size);
extern "C" int __wrap_bind(int socket, const sockaddr *address, socklen_t /*size*/) {
  sockaddr_in loopback = *reinterpret_cast<const sockaddr_in *>(address);
  loopback.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  return __real_bind(socket, reinterpret_cast<sockaddr *>(&loopback), sizeof(loopback));
}

namespace esphome::bench {

// As in bench.yaml.
static constexpr double VOLTAGE_RATIO = 600, CURRENT_RATIO = 1000;

void Bench::setup() {
  fcntl(STDIN_FILENO, F_SETFL, O_NONBLOCK);
  api::global_api_server->set_port(atoi(getenv("BENCH_PORT")));
  this->parent_->set_buffer_size(atoi(getenv("BENCH_BUFFER_SIZE")));
  this->set_speed_(atof(getenv("BENCH_SPEED")));
  const double offset = atof(getenv("BENCH_OFFSET"));
  if (strcmp(getenv("BENCH_FRONT_END"), "wav") == 0) {
    this->player_->set_file(getenv("BENCH_WAV"));
    this->player_->set_offset(offset);
    this->driver_->mark_failed();
    return;
  }
  this->player_->mark_failed();
  if (this->recording_.load(getenv("BENCH_WAV")) != nullptr)
    abort();
  this->chip.signal = [this, offset](double seconds) {
    const auto &samples = this->recording_.samples;
    const double position = (seconds + offset) * this->recording_.rate, share = position - std::floor(position);
    const auto before = samples[size_t(position) % samples.size()],
               after = samples[size_t(position + 1) % samples.size()];
    return PinVolts{std::lerp(before.volts, after.volts, share) / VOLTAGE_RATIO,
                    std::lerp(before.amps, after.amps, share) / CURRENT_RATIO, 0};
  };
}

void Bench::set_speed_(float speed) {
  this->speed_ = speed;
  this->player_->set_speed(speed);
}

void Bench::loop() {
  char letter;
  ssize_t count;
  while ((count = read(STDIN_FILENO, &letter, 1)) == 1) {
    if (letter != '\n') {
      this->command_ += letter;
    } else if (const std::string command = std::exchange(this->command_, {}); command == "reset") {
      this->reset_ = true;
    } else {
      this->set_speed_(std::stof(command));
    }
  }
  if (count == 0)
    _exit(0);  // the test has gone
}

bool Bench::start(void (*task)(void *), void *argument) {
  this->paced_ = std::chrono::steady_clock::now();
  std::thread(task, argument).detach();
  return true;
}

bool Bench::wait_until(int64_t deadline_ns) {
  if (this->reset_.exchange(false))
    this->chip.reset(this->now_ns());
  while (this->allowed_ns_ < deadline_ns) {
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
    const auto now = std::chrono::steady_clock::now();
    this->allowed_ns_ += std::chrono::nanoseconds(now - std::exchange(this->paced_, now)).count() * this->speed_;
  }
  return SimulatedPort::wait_until(deadline_ns);
}

}  // namespace esphome::bench
