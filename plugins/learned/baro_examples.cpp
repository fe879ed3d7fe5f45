#include "../common/models/gnss_models.hpp"
#include "airflow.hpp"
#include "heights.hpp"

namespace tb::learned {
namespace {

/// The target is the barometer's height less that of GNSS. It reads no truth, so that a simulated
/// flight is used just as a log is.
class BaroExamples final : public Sink {
 public:
  explicit BaroExamples(Setup& setup)
      : rate_hz_(setup.number("rate", 10, between(0.1, 1000, "Hz"), "Of the model's steps")),
        smoothing_ns_(setup.duration("smoothing", 0.3, "The target is a mean over this long")),
        aligned_(setup.integer("align", 50, between(1, 1e6),
                               "Over this many first samples, the error is taken to be 0")),
        start_ns_(from_seconds(setup.number("start", 0, between(0, 4e9, "s"),
                                            "Leave out what is before this, on the log's clock"))),
        end_ns_(from_seconds(setup.number("end", 0, between(0, 4e9, "s"),
                                          "And what is after, such as a crash; 0 for nothing"))),
        airflow_(setup, rate_hz_, [this](Time time_ns, const Airflow::Inputs& inputs) {
          if (is_wanted(time_ns)) steps_.emplace_back(time_ns, inputs);
        }) {
    setup.subscribe({"baro", {"baro0"}, "The raw barometer", TB_READ_ONE}, &BaroExamples::add_baro,
                    this);
    setup.subscribe({"gnss", {"gnss0.position"}, "Gives the target", TB_READ_ONE},
                    &BaroExamples::add_gnss, this);
  }

 private:
  [[nodiscard]] bool is_wanted(Time time_ns) const {
    return time_ns >= start_ns_ && (end_ns_ == 0 || time_ns <= end_ns_);
  }

  void add_baro(const Baro& baro) {
    if (baro.pressure_pa <= 0 || !is_wanted(baro.time_ns)) return;
    baro_.add(baro.time_ns, standard_altitude_m(baro.pressure_pa));
  }
  void add_gnss(const GnssVector& position) { gnss_.add(position.time_ns, position.value[2]); }

  void finish() override {
    const Heights errors = baro_.error_against(gnss_, aligned_);
    if (errors.empty()) warn("has no target: the barometer and GNSS never overlap");
    Quantities columns = Airflow::quantities();
    columns.push_back(kHeightError);
    ExampleTable table(create(ExampleTable::kFile), columns);
    const Time half_step_ns = from_seconds(0.5 / rate_hz_);  // a prediction holds until the next
    for (const auto& [time_ns, inputs] : steps_) {
      std::vector<double> row(inputs.begin(), inputs.end());
      row.push_back(errors.mean_around(time_ns + half_step_ns, smoothing_ns_));
      table.add(time_ns, row);
    }
    table.close();
  }

  double rate_hz_;
  Time smoothing_ns_;
  int aligned_;
  Time start_ns_;
  Time end_ns_;
  Airflow airflow_;
  std::vector<std::pair<Time, Airflow::Inputs>> steps_;
  Heights baro_;
  Heights gnss_;
};

}  // namespace
}  // namespace tb::learned

TB_PLUGIN(tb::learned::BaroExamples, "baro_examples",
          "Writes examples of a barometer's error against GNSS, for `truebearing train`")
