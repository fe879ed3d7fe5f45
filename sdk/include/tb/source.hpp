#pragma once

#include <tb/plugin.hpp>
#include <tb/samples.hpp>

namespace tb {

/// Turns a log, a simulator or a link into raw samples, in our frames and units.
///
/// Advertise each channel in the constructor, as its own sensor, and publish in the order of
/// arrival. To be chosen for a file by its content, take a `path` parameter and add
/// `static std::uint32_t recognise(const std::filesystem::path&)`, which returns a TB_FORMAT_*.
class Source : public Plugin {
 public:
  static constexpr const char* kKind = "source";

  /// Publishes the next sample, or a few. Returns false at the end.
  virtual bool read() = 0;
  /// From 0 to 1.
  [[nodiscard]] virtual double progress() const { return 0; }
};

}  // namespace tb
