#pragma once

#include <list>
#include <tb/samples.hpp>
#include <tb/source.hpp>
#include <tb/topic.hpp>

#include "../camera/calibration.hpp"
#include "flights.hpp"
#include "timeline.hpp"

namespace tb::log {

using Cameras = camera::Calibrations;

/// All of a log source but the format. It surveys the log to find its channels and flights, and
/// then replays one flight in the order of arrival.
class Source : public tb::Source, private Contents {
 public:
  using Open = std::function<std::unique_ptr<Reader>(Contents&)>;

  /// `cameras` take the place of the log's own calibrations.
  Source(Setup& setup, const std::filesystem::path& log, Open open, const Cameras& cameras = {});

  /// Opens with a reader that is made from the contents alone.
  template <class Format>
  static std::unique_ptr<Reader> with(Contents& contents) {
    return std::make_unique<Format>(contents);
  }

 private:
  /// A reading of one stretch.
  struct Pass {
    Stretch stretch;
    ClockFollower clock;
    Sorter sorter;
    std::unique_ptr<Reader> reader{};
    std::uint64_t ordinal = 0;
  };

  void take(Stream& stream, const void* message, Time arrival_ns, const Buffer& bulk) override;
  [[nodiscard]] bool wants(const Stream& stream) const override;
  void accept(Sample& sample, bool restarted);
  void begin_pass(const Stretch& stretch);
  void survey();
  void advertise_calibrations(Setup& setup, const Cameras& cameras);
  void advertise_attitude(Setup& setup);
  void advertise_facts(Setup& setup);

  void start() override;
  bool read() override;
  Sample* next_of(Pass& pass);
  bool publish(const Sample& sample);
  [[nodiscard]] double progress() const override;
  void finish() override;

  Open open_;
  Time window_ns_ = 0;
  std::list<Pass> passes_;
  Pass* pass_ = nullptr;  ///< Whose reader is running.
  Flights flights_;
  Flight flight_;
  std::string flight_notice_;
  Time published_ns_ = kNever;
  std::size_t cautions_given_ = 0;
  std::vector<std::pair<Output<CameraCalibration>, CameraCalibration>> cameras_;
  std::vector<Topic> surveyed_;
  Output<Topic> topics_;
  const Stream* attitude_stream_ = nullptr;
  Output<Pose> attitudes_;
  std::vector<Fact> facts_;
  Output<Fact> facts_output_;
};

}  // namespace tb::log
