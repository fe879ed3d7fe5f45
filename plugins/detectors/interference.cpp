#include <tb/detector.hpp>
#include <tb/status.hpp>

namespace {

/// Takes a receiver's word on jamming and spoofing. Spoofing that it is sure of is a fault. The
/// rest often shows beside a good fix, so it only points to the receiver if a test then alarms.
class Interference final : public tb::Detector {
 public:
  explicit Interference(tb::Setup& setup) {
    setup.subscribe({"watch", {"gnss?.status"}, "What receivers say", TB_READ_OPTIONAL},
                    &Interference::test, this);
  }

 private:
  using Status = tb::GnssStatus;

  void test(const Status& status) {
    tell("jamming", status.jamming, Status::kCritical, TB_BASIS_SUPPORTING);
    tell("spoofing_warning", status.spoofing, Status::kWarning, TB_BASIS_SUPPORTING);
    tell("spoofing", status.spoofing, Status::kCritical, 0);
  }

  void tell(const char* kind, std::uint32_t level, Status::Level least, std::uint32_t flags) const {
    if (level == Status::kUnknown) return;
    constexpr tb::Axes kSolution = tb::kPosition | tb::kVelocity;
    report(channel(), {level >= least ? 1.0 : 0.0, 0.5, kind, tb::kNever, kSolution},
           tb::Basis(0.1, flags).on(channel().sensor_bit, kSolution));
  }
};

}  // namespace

TB_PLUGIN(Interference, "interference", "Reports a GNSS receiver's own jamming and spoofing flags")
