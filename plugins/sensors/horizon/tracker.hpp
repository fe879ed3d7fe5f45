#pragma once

#include <optional>

#include "picture.hpp"

namespace tb::horizon {

/// A line in a reduced picture, and how well it is known.
struct Sighting {
  Line line;
  double angle_sigma_rad = 0;
  double distance_sigma_px = 0;
  double merit = 0;
};

/// Finds the horizon frame after frame: near the last line, or anywhere if there is none.
///
/// The paper's method takes the line that leaves the least variance in sky and ground. Clouds and
/// haze fool that, and it always gives an answer. Ours proposes lines by the step in brightness
/// across them, fits each to the edge itself, and accepts one only if the edge is really straight.
class Tracker {
 public:
  Tracker(bool papers_method, double turn_rad, double shift_share)
      : papers_method_(papers_method), turn_rad_(turn_rad), shift_share_(shift_share) {}

  std::optional<Sighting> track(const Picture& picture);

  /// The lines that the latest frame was scored on.
  [[nodiscard]] const std::vector<Line>& candidates() const { return candidates_; }

 private:
  std::optional<Sighting> search(const Picture& picture, const std::optional<Line>& near);

  bool papers_method_;
  double turn_rad_;
  double shift_share_;
  std::optional<Line> last_;
  std::vector<Line> candidates_;
};

}  // namespace tb::horizon
