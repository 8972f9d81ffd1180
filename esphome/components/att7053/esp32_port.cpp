#include "esp32_port.h"

#ifdef USE_ESP32

#include <esp_rom_sys.h>

#include "esphome/core/hal.h"

namespace esphome::att7053 {

// ESPHome's `spi` hands out the buses from the first on, and Wi-Fi runs on the first core.
static constexpr auto BUS = static_cast<spi_host_device_t>(SOC_SPI_PERIPH_NUM - 1);
static constexpr BaseType_t CORE = portNUM_PROCESSORS - 1;
static constexpr UBaseType_t PRIORITY = 20;
static constexpr uint32_t STACK_SIZE = 4096;
static constexpr uint32_t WOKEN_BY_IRQ = 1, WOKEN_BY_ALARM = 2;

bool ESP32Port::start(void (*task)(void *), void *argument) {
  if (!this->start_bus_() || !this->start_timer_() ||
      xTaskCreatePinnedToCore(task, "att7053", STACK_SIZE, argument, PRIORITY, &this->task_, CORE) != pdPASS)
    return false;
  if (this->irq_pin_ != nullptr) {
    this->irq_pin_->setup();
    this->irq_pin_->attach_interrupt(on_irq, this, gpio::INTERRUPT_FALLING_EDGE);
  }
  return true;
}

bool ESP32Port::start_bus_() {
  this->cs_pin_->setup();
  this->cs_pin_->digital_write(true);
  spi_bus_config_t bus{};
  bus.sclk_io_num = this->clk_pin_;
  bus.mosi_io_num = this->mosi_pin_;
  bus.miso_io_num = this->miso_pin_;
  bus.quadwp_io_num = bus.quadhd_io_num = -1;
  spi_device_interface_config_t device{};
  device.mode = 1;
  device.clock_speed_hz = this->data_rate_;
  device.spics_io_num = -1;
  device.queue_size = 1;
  return spi_bus_initialize(BUS, &bus, SPI_DMA_DISABLED) == ESP_OK &&
         spi_bus_add_device(BUS, &device, &this->device_) == ESP_OK &&
         spi_device_acquire_bus(this->device_, portMAX_DELAY) == ESP_OK;
}

bool ESP32Port::start_timer_() {
  gptimer_config_t config{};
  config.clk_src = GPTIMER_CLK_SRC_DEFAULT;
  config.direction = GPTIMER_COUNT_UP;
  config.resolution_hz = 1'000'000;
  gptimer_event_callbacks_t callbacks{};
  callbacks.on_alarm = on_alarm;
  return gptimer_new_timer(&config, &this->timer_) == ESP_OK &&
         gptimer_register_event_callbacks(this->timer_, &callbacks, this) == ESP_OK &&
         gptimer_enable(this->timer_) == ESP_OK && gptimer_start(this->timer_) == ESP_OK;
}

uint32_t ESP32Port::shift_(uint32_t bits, size_t length) {
  spi_transaction_t transaction{};
  transaction.flags = SPI_TRANS_USE_TXDATA | SPI_TRANS_USE_RXDATA;
  transaction.length = 8 * length;
  for (size_t i = 0; i < length; i++)
    transaction.tx_data[i] = bits >> 8 * (length - 1 - i);
  spi_device_polling_transmit(this->device_, &transaction);
  uint32_t received = 0;
  for (size_t i = 0; i < length; i++)
    received = received << 8 | transaction.rx_data[i];
  return received;
}

uint32_t ESP32Port::transfer(uint8_t command, uint32_t data) {
  this->cs_pin_->digital_write(false);
  if (this->read_pause_us_ == 0) {
    data = this->shift_(uint32_t{command} << 24 | data, 4) & 0xFFFFFF;
  } else {
    this->shift_(command, 1);
    esp_rom_delay_us(this->read_pause_us_);
    data = this->shift_(data, 3);
  }
  this->cs_pin_->digital_write(true);
  return data;
}

int64_t ESP32Port::now_ns() {
  uint64_t microseconds = 0;
  gptimer_get_raw_count(this->timer_, &microseconds);
  return microseconds * 1000;
}

bool ESP32Port::wait_until(int64_t deadline_ns) {
  gptimer_alarm_config_t alarm{};
  alarm.alarm_count = (deadline_ns + 999) / 1000;
  gptimer_set_alarm_action(this->timer_, &alarm);
  uint32_t cause = 0;
  do {  // an earlier alarm may still be pending; the timeout covers one that was set too late
    const TickType_t ticks = this->now_ns() < deadline_ns ? 2 : 0;
    if (xTaskNotifyWait(0, UINT32_MAX, &cause, ticks) == pdTRUE && (cause & WOKEN_BY_IRQ) != 0)
      return true;
  } while (this->now_ns() < deadline_ns);
  return false;
}

void IRAM_ATTR ESP32Port::on_irq(ESP32Port *port) {
  BaseType_t woken = pdFALSE;
  xTaskNotifyFromISR(port->task_, WOKEN_BY_IRQ, eSetBits, &woken);
  portYIELD_FROM_ISR(woken);
}

bool IRAM_ATTR ESP32Port::on_alarm(gptimer_handle_t /*timer*/, const gptimer_alarm_event_data_t * /*event*/,
                                   void *port) {
  BaseType_t woken = pdFALSE;
  xTaskNotifyFromISR(static_cast<ESP32Port *>(port)->task_, WOKEN_BY_ALARM, eSetBits, &woken);
  return woken == pdTRUE;
}

}  // namespace esphome::att7053

#endif  // USE_ESP32
