#include <tb/detector.hpp>
#include <tb/tracking.hpp>

namespace {

/// Alarms while a camera repeats a frame, as a thermal one does during a flat-field correction.
class FrozenFrames final : public tb::Detector {
 public:
  explicit FrozenFrames(tb::Setup& setup)
      : allowed_(setup.integer("repeats", 1, tb::at_least(0), "How many in a row are no fault")) {
    setup.subscribe({"watch", {"*.quality"}, "Of feature trackers"}, &FrozenFrames::test, this);
  }

 private:
  struct Repeats {
    double count = 0;
    tb::Time since_ns = tb::kNever;
  };

  void test(const tb::TrackingQuality& quality) {
    Repeats& repeats = repeats_[channel()];
    if (repeats.count == 0) repeats.since_ns = quality.time_ns;
    repeats.count = quality.frozen != 0 ? repeats.count + 1 : 0;
    report(channel(), {.statistic = repeats.count,
                       .threshold = allowed_ + 0.5,
                       .kind = "frozen",
                       .onset_ns = repeats.since_ns});
  }

  int allowed_;
  tb::PerChannel<Repeats> repeats_;
};

}  // namespace

TB_PLUGIN(FrozenFrames, "frozen_frames", "Alarms while a camera repeats a frame")
