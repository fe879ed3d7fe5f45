#pragma once

#include <tb/samples.hpp>
#include <tb/setup.hpp>

#include "chebyshev.hpp"

namespace tb {

/// Low-passes an IMU and thins its samples out. A sample that it gives is stamped with the moment
/// at which it holds, which is earlier than its input by the filter's delay.
class Prefilter {
 public:
  /// Declares its keys, and gives what comes out to `pass_on`.
  Prefilter(Setup& setup, std::function<void(const Imu&)> pass_on);

  [[nodiscard]] bool is_on() const { return order_ > 0 || output_hz_ > 0; }
  void take(const Imu& imu);
  /// 0 until the input's rate is known.
  [[nodiscard]] double delay_s() const { return to_seconds(delay_ns_); }

 private:
  using Values = std::array<double, 6>;  ///< Gyro, then accelerometer.
  struct Memory {
    Values first;
    Values second;
  };

  void design();
  void process(const Imu& imu, Time step_ns);
  void warm_up(const Values& values);
  void filter(Values values);

  std::function<void(const Imu&)> pass_on_;
  std::string name_;
  int order_;
  double edge_hz_;
  double attenuation_db_;
  double input_hz_;
  double output_hz_;

  std::vector<Imu> held_;  ///< While the rate is being found.
  std::vector<Section> sections_;
  std::vector<Memory> memories_;
  Time delay_ns_ = 0;
  int warm_up_length_ = 1;
  int stride_ = 0;  ///< 0 until it is designed.

  Time last_ns_ = kNever;
  int warmed_ = 0;
  int skip_ = 0;
  Values output_{};
};

}  // namespace tb
