#include <tb/fault.hpp>

namespace {

/// Loses samples, holds them back, or falsifies their stamps.
class Timing final : public tb::Fault {
 public:
  explicit Timing(tb::Setup& setup)
      : Fault(setup, {}),
        kind_(setup.choice("kind", {"dropout", "delay", "latency", "clock_drift"},
                           "A delay makes stamp and arrival late; latency, only the arrival")),
        size_(read_size(setup, usual_size(), sizes(),
                        "Share of samples dropped; seconds late; or seconds gained a second")) {
    intercept(setup, nullptr, kind_, size_);
  }

 private:
  [[nodiscard]] double usual_size() const {
    if (kind_ == "dropout") return 1;
    return kind_ == "clock_drift" ? 1e-3 : 0.2;
  }
  [[nodiscard]] tb::Range sizes() const {
    if (kind_ == "dropout") return tb::between(0, 1);
    return kind_ == "clock_drift" ? tb::between(-0.5, 0.5) : tb::between(0, 1e3, "s");
  }

  void corrupt(const tb::Message& message, double elapsed_s) override {
    if (kind_ == "dropout") {
      if (random().uniform() >= size_) spare(message);
    } else if (kind_ == "clock_drift") {
      send(message, tb::from_seconds(size_ * elapsed_s), 0);
    } else {
      send(message, kind_ == "delay" ? tb::from_seconds(size_) : 0, tb::from_seconds(size_));
    }
  }

  void spare(const tb::Message& message) override { send(message, 0, 0); }

  /// As on a real link, no sample overtakes another, and stamps never run backwards.
  void send(const tb::Message& message, tb::Time stamp_shift_ns, tb::Time hold_ns) {
    tb::Time& stamp_ns = copy_of(message);
    stamp_ns += stamp_shift_ns;
    if (stamp_shift_ns == 0 && stamp_ns <= last_false_stamp_ns_) return;
    if (stamp_shift_ns != 0) last_false_stamp_ns_ = stamp_ns;
    last_arrival_ns_ = std::max(last_arrival_ns_, message.arrival_ns + hold_ns);
    pass(message, &stamp_ns, last_arrival_ns_);
  }

  std::string kind_;
  double size_;
  tb::Time last_false_stamp_ns_ = tb::kNever;
  tb::Time last_arrival_ns_ = tb::kNever;
};

}  // namespace

TB_PLUGIN(Timing, "timing", "Dropouts, skipped frames, delay and clock drift, on any channel")
