#pragma once

// Only what the API server's templates name. None of them is instantiated.

#include <string>

struct JsonObject {};

namespace esphome::json {
struct JsonBuilder {
  JsonObject root();
  std::string serialize();
};
}  // namespace esphome::json
