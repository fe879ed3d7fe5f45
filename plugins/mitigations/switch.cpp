#include <tb/mitigation.hpp>

namespace {

/// Passes on the estimate of a filter that rests on no failed sensor. It stays with a filter until
/// one of its sensors fails, and never goes to one that shares that sensor. A filter that has fused
/// a failed sensor stays tainted for `quarantine` after the sensor has recovered.
class Switch final : public tb::Mitigation {
 public:
  explicit Switch(tb::Setup& setup)
      : quarantine_ns_(
            setup.duration("quarantine", 30, "How long a filter needs to forget a fault")),
        sensors_(setup.texts("sensors", {"*"}, "Sensors whose failure calls for a switch")),
        output_(setup.advertise<tb::Estimate>(setup.name() + ".estimate")) {
    setup.subscribe({"first", {"main.estimate"}, "The filter to prefer", TB_READ_ONE},
                    &Switch::take_first, this);
    setup.subscribe({"others", {"without_*.estimate"}, "Filters to fall back on", TB_READ_OPTIONAL},
                    &Switch::take, this);
  }

 private:
  struct Filter {
    const tb::Channel* channel = nullptr;
    tb::Estimate latest;
    tb::Time tainted_ns = tb::kNever;
  };

  void take_first(const tb::Estimate& estimate) {
    first_ = &filters_[channel().index];
    take(estimate);
  }

  void take(const tb::Estimate& estimate) {
    Filter& filter = filters_[channel().index];
    const bool stepped = estimate.resets != filter.latest.resets;
    filter.channel = &channel();
    filter.latest = estimate;
    if (faulty(estimate.fused_sensors) != 0) filter.tainted_ns = now();
    if (current_ == nullptr) current_ = first_;
    if (current_ == nullptr) return;

    if (&filter != current_) {
      const bool better = is_clean(filter) && (!is_clean(*current_) || &filter == first_);
      if (!better || (current_->latest.known_axes & ~estimate.known_axes & tb::kPosition) != 0)
        return;
      const tb::Estimate& old = current_->latest;
      announce(old.fused_sensors ^ estimate.fused_sensors,
               ("switched to " + std::string(channel().name)).c_str());
      for (std::size_t i = 0; i < 3; ++i) {
        step_m_[i] = estimate.p_world_imu_m[i] - old.p_world_imu_m[i] -
                     (old.v_world_imu_mps[i] * tb::to_seconds(estimate.time_ns - old.time_ns));
      }
      current_ = &filter;
      ++resets_;
    } else if (stepped) {
      step_m_ = estimate.last_step_m;
      ++resets_;
    }
    if (estimate.time_ns <= published_ns_) return;
    published_ns_ = estimate.time_ns;
    tb::Estimate passed = estimate;
    passed.resets = resets_;
    passed.last_step_m = step_m_;
    output_.publish(passed);
  }

  [[nodiscard]] std::uint64_t faulty(std::uint64_t sensors) const {
    std::uint64_t found = 0;
    tb::for_each_sensor(sensors, [&](std::uint64_t bit) {
      if (faults().convicted(bit) != 0 && tb::matches_any(sensors_, names_of(bit))) found |= bit;
    });
    return found;
  }

  [[nodiscard]] bool is_clean(const Filter& filter) const {
    return now() - filter.tainted_ns > quarantine_ns_;
  }

  tb::Time quarantine_ns_;
  tb::Names sensors_;
  tb::Output<tb::Estimate> output_;
  std::map<std::uint32_t, Filter> filters_;
  const Filter* first_ = nullptr;
  const Filter* current_ = nullptr;
  tb::Time published_ns_ = tb::kNever;
  std::uint32_t resets_ = 0;
  tb::Triple step_m_{};
};

}  // namespace

TB_PLUGIN(Switch, "switch", "Gives the estimate of a filter that rests on no failed sensor")
