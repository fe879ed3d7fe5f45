#pragma once

#include "../../common/log/contents.hpp"

namespace tb::euroc {

/// One folder of a data set, such as imu0 or cam0, read a row ahead.
class Sensor {
 public:
  Sensor() = default;
  Sensor(const Sensor&) = delete;
  Sensor& operator=(const Sensor&) = delete;
  virtual ~Sensor() = default;

  /// Of the next sample; `kNever` at the end.
  [[nodiscard]] virtual Time time_ns() const = 0;
  /// Emits that sample, and moves on.
  virtual void emit(Time arrival_ns) = 0;
};

bool is_camera(const std::filesystem::path& folder);

/// `role.family` is the channel's name. Throws BadInput if its data.csv cannot be read.
std::unique_ptr<Sensor> open_sensor(log::Contents& contents, const std::filesystem::path& folder,
                                    const log::Role& role);

}  // namespace tb::euroc
