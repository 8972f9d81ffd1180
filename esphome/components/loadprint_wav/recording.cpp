#include "recording.h"

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <fstream>

namespace esphome::loadprint_wav {

namespace {

struct Chunk {
  bool is(const char *name) const { return memcmp(this->id, name, sizeof(this->id)) == 0; }

  char id[4];
  uint32_t size;
};

struct Format {
  bool is_float() const { return (this->tag == 0xFFFE ? this->extended_tag : this->tag) == 3 && this->bits == 32; }

  uint16_t tag, channels;
  uint32_t rate, bytes_per_second;
  uint16_t bytes_per_frame, bits, extension_size, valid_bits;
  uint32_t channel_mask;
  uint16_t extended_tag;
};

bool read(std::istream &file, void *into, size_t size) { return !!file.read(static_cast<char *>(into), size); }

}  // namespace

const char *Recording::load(const std::string &path) {
  std::error_code error;
  const size_t file_size = std::filesystem::file_size(path, error);
  std::ifstream file(path, std::ios::binary);
  if (error || !file)
    return "it cannot be opened";
  Chunk chunk;
  if (!read(file, &chunk, sizeof(chunk)) || !chunk.is("RIFF") || !read(file, chunk.id, 4) || !chunk.is("WAVE"))
    return "it is not a WAV file";

  Format format{};
  while (read(file, &chunk, sizeof(chunk)) && !chunk.is("data")) {
    const size_t used = chunk.is("fmt ") ? std::min<size_t>(chunk.size, sizeof(format)) : 0;
    read(file, &format, used);
    file.seekg(chunk.size - used + chunk.size % 2, std::ios::cur);
  }
  if (!format.is_float() || format.channels != 2)
    return "it must hold two float32 channels, volts and amps";
  if (format.rate < 1000 || format.rate > 32000)
    return "its rate must be 1 to 32 kHz";

  this->rate = format.rate;
  this->samples.resize(file ? std::min<size_t>(chunk.size, file_size - file.tellg()) / sizeof(Sample) : 0);
  if (this->samples.empty() || !read(file, this->samples.data(), this->samples.size() * sizeof(Sample)))
    return "it holds no samples";
  return nullptr;
}

}  // namespace esphome::loadprint_wav
