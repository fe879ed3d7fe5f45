#pragma once

#include <tb/imaging.hpp>

namespace tb::camera {

/// An image and the owner of its pixels.
struct Picture {
  Image image{};
  Buffer pixels{};

  void own(std::vector<std::uint8_t> bytes) {
    pixels = Buffer(std::move(bytes));
    image.pixels = pixels.view();
  }
  explicit operator bool() const { return image.pixels.size > 0; }
};

/// Image files in memory. It is a library of its own, so that OpenCV is loaded only by a run that
/// looks at images.
struct Codec {
  /// Empty if the bytes are no image of 8 or 16 bits.
  Picture (*decode)(std::string_view bytes);
  std::string (*encode_png)(const Image& image);
};

/// Throws if this build has none.
const Codec& codec();

}  // namespace tb::camera
