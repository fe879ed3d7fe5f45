#pragma once

#include <tb/message.hpp>

namespace tb {

/// The result of a test that was computed elsewhere. The channel `gnss0.score` is about `gnss0`.
struct Score {
  Time time_ns = 0;
  double score = 0;
  double threshold = kAbsent;

  static constexpr const char* kType = "score";
  static void describe(Fields<Score>& f) {
    f.add("score", &Score::score);
    f.add_optional("threshold", &Score::threshold);
  }
};

}  // namespace tb
