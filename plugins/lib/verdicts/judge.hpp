#pragma once

#include <guard/learned_noise.hpp>
#include <verdicts/coverage.hpp>

namespace tb::verdicts {

/// What a run has to say of one sensor of its input.
struct SensorVerdict {
  std::string sensor;
  const char* verdict = "unchecked";  ///< Or `healthy`, `failed` or `recovered`.
  std::string reason;                 ///< Empty if the verdict says all.
  std::string tied_with;              ///< The other suspects of its fault, joined by `|`.
  bool is_poor = false;               ///< Far noisier than stated for a while, which is no failure.
  Time checked_from_ns = kNever;      ///< kNever if its values were not checked.
  Time checked_to_ns = kNever;
};

/// Null if the host lacks it.
const tb_sensors* sensors_extension(const tb_host* host);

/// Gives each sensor of the input its verdict. A sink makes one in its constructor.
class Judge {
 public:
  explicit Judge(Setup& setup);

  /// By name. `standing` are the faults at the end of the run.
  [[nodiscard]] std::vector<SensorVerdict> verdicts(FaultRecords standing) const;

 private:
  /// While a sensor was poor.
  struct Poorness {
    LearnedNoise worst;
    Time last_ns = kNever;
    int seconds = 0;
  };

  void note(const FaultEvent& fault);
  void note_noise(const LearnedNoise& noise);
  void add_quality(SensorVerdict& verdict, std::uint64_t sensor_bit) const;
  [[nodiscard]] SensorVerdict verdict_on(const Channel& input, const Channels& channels,
                                         std::span<const std::uint64_t> standing) const;

  const tb_host* host_;
  Coverage coverage_;
  std::array<Poorness, 65> poorness_{};  ///< By sensor; the last is that of no sensor.
  std::vector<std::uint64_t> cleared_;   ///< Each set of suspects whose fault has ended.
};

}  // namespace tb::verdicts
