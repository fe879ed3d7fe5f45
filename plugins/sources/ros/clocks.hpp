#pragma once

#include "../../common/log/contents.hpp"

namespace tb::ros {

/// Puts the stamps of all topics on one clock, that of the main topic: the busiest IMU.
///
/// The recorder is the witness. Its own times may run at another rate, as under simulated time, so
/// a topic is compared with what the main topic's clock read when the same message was recorded.
/// That lag is small for a topic on the same clock, and changes for good where a clock steps.
class Clocks {
 public:
  /// A message's place in the bag, and when it was recorded.
  struct Arrival {
    std::uint64_t ordinal = 0;
    Time recorded_ns = 0;
  };
  struct Mark {
    Arrival arrival;
    Time stamp_ns = 0;
    Time leap_ns = 0;  ///< Its step from the stamp before minus the usual one, if that is large.
    std::uint64_t count = 0;  ///< Of the topic's messages so far.
    Triple place_m = kAbsentTriple;
  };
  /// From one step of a topic's clock to the next.
  struct Piece {
    std::uint64_t first_ordinal = 0;
    long double shift_ns = 0;  ///< Wide enough for any sum of stamps, and exact for each.
    Time stamp_ns = 0;         ///< Its first.
  };
  struct Track {
    std::string topic;
    bool is_imu = false;
    bool is_on_request = false;
    std::uint64_t count = 0;
    bool lacks_stamps = false;
    std::vector<Mark> marks{};  ///< A bounded sample of its messages, with all that leap.
    Time spacing_ns = 100'000'000;
    Time last_stamp_ns = 0;
    std::array<Time, 3> periods_ns{};

    std::vector<Piece> pieces{Piece{}};
    bool goes_by_arrival = false;  ///< Its clock runs at another rate.

    void note(Time stamp_ns, const Arrival& arrival);
    /// Of the vehicle, by the message that was just noted.
    void note_place(const Triple& place_m) {
      if (!marks.empty() && marks.back().count == count) marks.back().place_m = place_m;
    }
    [[nodiscard]] long double shift_at(std::uint64_t ordinal) const;
  };

  /// References stay valid, and asking again gives the same one.
  Track& track(const std::string& topic, bool is_imu, bool is_on_request);
  /// On the common clock; `kNever` if it can be no time. A stamp of 0 is none. Until `fit`, it
  /// takes note of the stamp and gives it back.
  Time time_of(Track& track, Time stamp_ns, const Arrival& arrival);
  /// After the first survey. Cautions of what it mends, and returns whether any time changes.
  bool fit(log::Contents& contents);

 private:
  /// The main clock's reading at an arrival, and whether a main message came near enough to tell.
  [[nodiscard]] std::pair<long double, bool> reading_at(const Arrival& arrival) const;
  [[nodiscard]] std::vector<long double> lags_of(const Track& track) const;
  /// Whether some topic shows that the vehicle did not move on during the main topic's leap.
  [[nodiscard]] bool has_no_travel(const Mark& leap) const;
  void find_steps(Track& track, const std::vector<long double>& lags_ns) const;
  /// Returns by how much it is still late.
  long double align(Track& track, log::Contents& contents) const;
  void choose_origin();
  void tell_of_steps(log::Contents& contents) const;
  /// Of what may be a step, but cannot be taken out.
  void tell_of_doubts(log::Contents& contents) const;

  std::map<std::string, Track> tracks_;
  bool is_fitted_ = false;
  Track* main_ = nullptr;
  long double rate_ = 1;  ///< Of the main clock against the recorder's.
  std::optional<long double> steady_lag_ns_;
};

}  // namespace tb::ros
