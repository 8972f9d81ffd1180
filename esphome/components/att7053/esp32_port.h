#pragma once

#ifdef USE_ESP32

#include <driver/gptimer.h>
#include <driver/spi_master.h>
#include <freertos/FreeRTOS.h>
#include <freertos/task.h>

#include "esphome/core/gpio.h"

#include "port.h"

namespace esphome::att7053 {

/// Uses ESP-IDF's SPI driver directly: the chip needs a bus to itself, without the cost of locking and DMA.
class ESP32Port final : public Port {
 public:
  ESP32Port(int clk_pin, int mosi_pin, int miso_pin, InternalGPIOPin *cs_pin, int data_rate, uint32_t read_pause_us)
      : clk_pin_(clk_pin),
        mosi_pin_(mosi_pin),
        miso_pin_(miso_pin),
        cs_pin_(cs_pin),
        data_rate_(data_rate),
        read_pause_us_(read_pause_us) {}
  void set_irq_pin(InternalGPIOPin *pin) { this->irq_pin_ = pin; }

  bool start(void (*task)(void *), void *argument) override;
  uint32_t transfer(uint8_t command, uint32_t data) override;
  int64_t now_ns() override;
  bool wait_until(int64_t deadline_ns) override;

 protected:
  bool start_bus_();
  bool start_timer_();
  uint32_t shift_(uint32_t bits, size_t length);
  static void on_irq(ESP32Port *port);
  static bool on_alarm(gptimer_handle_t timer, const gptimer_alarm_event_data_t *event, void *port);

  int clk_pin_, mosi_pin_, miso_pin_;
  InternalGPIOPin *cs_pin_;
  InternalGPIOPin *irq_pin_{nullptr};
  int data_rate_;
  uint32_t read_pause_us_;
  spi_device_handle_t device_{nullptr};
  gptimer_handle_t timer_{nullptr};
  TaskHandle_t task_{nullptr};
};

}  // namespace esphome::att7053

#endif  // USE_ESP32
