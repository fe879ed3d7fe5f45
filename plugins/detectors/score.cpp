#include <scores/score.hpp>
#include <tb/detector.hpp>

namespace {

/// Reports scores from a table as its own, so that they get the same debouncing, plots and curves.
/// It cannot know whether a score saw the future.
class ScoreThreshold final : public tb::Detector {
 public:
  explicit ScoreThreshold(tb::Setup& setup)
      : threshold_(
            setup.number("threshold", 1, tb::positive(), "For rows that have none of their own")) {
    setup.subscribe({"watch", {"*.score"}, "Tables of scores"}, &ScoreThreshold::test, this);
  }

 private:
  void test(const tb::Score& row) {
    report(channel(), {row.score, std::isnan(row.threshold) ? threshold_ : row.threshold, "anomaly",
                       row.time_ns});
  }

  double threshold_;
};

}  // namespace

TB_PLUGIN(ScoreThreshold, "score", "Alarms on scores that were computed elsewhere")
