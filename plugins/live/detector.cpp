#include <tb/detector.hpp>

#include "messages.hpp"

namespace {

class LinkDetector final : public tb::Detector {
 public:
  explicit LinkDetector(tb::Setup& setup)
      : limit_s_(setup.number("limit", 1, tb::between(0.1, 1e6, "s"), "Silence that is allowed")) {
    setup.subscribe({"watch", {"link"}, "The link's status"}, &LinkDetector::test, this);
  }

 private:
  void test(const tb::live::LinkStatus& status) {
    const double silence_s = std::clamp(status.silence_s, 0.0, 1e6);
    report(channel(), {silence_s, limit_s_, "lost", status.time_ns - tb::from_seconds(silence_s)});
  }

  double limit_s_;
};

}  // namespace

TB_PLUGIN(LinkDetector, "link", "Alarms when the link to a live vehicle is lost")
