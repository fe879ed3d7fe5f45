#include <tb/injection.hpp>
#include <tb/samples.hpp>
#include <tb/sink.hpp>

namespace {

/// Scores how far the vehicle truly went, over the ground, from where the first injected fault
/// began: `fault_distance` at the end of the run, and `fault_reach` at the most.
class Excursion final : public tb::Sink {
 public:
  explicit Excursion(tb::Setup& setup) {
    setup.subscribe({"truth", {"truth"}, "The true poses", TB_READ_ONE}, &Excursion::follow, this);
    setup.subscribe({"injected", {"injected.*"}, "The faults", TB_READ_OPTIONAL}, &Excursion::mark,
                    this);
  }

 private:
  void mark(const tb::Injection& injection) { begun_ |= injection.active != 0; }

  void follow(const tb::Pose& truth) {
    const tb::Triple& p_m = truth.p_frame_body_m;
    if (!begun_ || !origin_m_) origin_m_ = p_m;
    distance_m_ = std::hypot(p_m[0] - (*origin_m_)[0], p_m[1] - (*origin_m_)[1]);
    reach_m_ = std::max(reach_m_, distance_m_);
  }

  void finish() override {
    if (!begun_ || !origin_m_) return;
    summarise("scores", "fault_distance", distance_m_);
    summarise("scores", "fault_reach", reach_m_);
  }

  bool begun_ = false;
  std::optional<tb::Triple> origin_m_;
  double distance_m_ = 0;
  double reach_m_ = 0;
};

}  // namespace

TB_PLUGIN(Excursion, "excursion", "Scores how far the vehicle went from where a fault began")
