#pragma once

#include <string>
#include <tb/imaging.hpp>

namespace tb::report {

/// A few small frames from all over the run. It takes 8-bit colour images.
class Gallery {
 public:
  void add(const Image& image);
  /// Appends the member `frames`.
  void append_json(std::string& json, Time origin_ns) const;

 private:
  struct Frame {
    Time time_ns;
    std::size_t width;
    std::string pixels;  ///< A letter for each of red, green and blue: six bits, counted from '0'.
  };

  std::vector<Frame> frames_;
  std::size_t seen_ = 0;
  std::size_t stride_ = 1;
};

}  // namespace tb::report
