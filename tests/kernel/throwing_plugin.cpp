#include <tb/detector.hpp>

namespace {

class Thrower final : public tb::Detector {
 public:
  explicit Thrower(tb::Setup& setup) { setup.subscribe("watch", &Thrower::test, this); }

 private:
  void test(const tb::Innovation& innovation) {
    if (innovation.time_ns > tb::from_seconds(5)) throw std::runtime_error("ran out of luck");
  }
};

}  // namespace

TB_PLUGIN(Thrower, "thrower", "Throws five seconds into a run")
