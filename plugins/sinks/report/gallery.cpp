#include "gallery.hpp"

#include <fmt/format.h>

#include "series.hpp"

namespace tb::report {
namespace {

constexpr std::size_t kMostFrames = 6;
constexpr std::size_t kLongestSidePx = 200;

}  // namespace

void Gallery::add(const Image& image) {
  if (image.channels != 3 || image.bits != 8 || seen_++ % stride_ != 0) return;
  if (frames_.size() == kMostFrames) {
    std::erase_if(frames_, [odd = true](const Frame& /*frame*/) mutable { return odd = !odd; });
    stride_ *= 2;
  }
  const std::size_t step = 1 + ((std::max(image.width, image.height) - 1) / kLongestSidePx);
  const auto pixels = elements<std::uint8_t>(image.pixels);
  Frame& frame = frames_.emplace_back(Frame{image.time_ns, (image.width + step - 1) / step, ""});
  for (std::size_t y = 0; y < image.height; y += step) {
    for (std::size_t x = 0; x < image.width; x += step) {
      for (const std::size_t colour : {2, 1, 0}) {
        frame.pixels +=
            static_cast<char>('0' + (pixels[(3 * ((y * image.width) + x)) + colour] / 4));
      }
    }
  }
}

void Gallery::append_json(std::string& json, Time origin_ns) const {
  json += "\"frames\":[";
  for (const Frame& frame : frames_) {
    json += fmt::format(R"({}{{"time":{:.2f},"width":{},"pixels":)", comma(json),
                        to_seconds(frame.time_ns - origin_ns), frame.width);
    append_json_text(json, frame.pixels);
    json += '}';
  }
  json += ']';
}

}  // namespace tb::report
