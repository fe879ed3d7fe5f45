#include <tb/detector.hpp>
#include <tb/samples.hpp>

namespace {

using tb::Time;

constexpr int kSamplesToLearn = 50;
constexpr int kLeastRepeats = 8;
constexpr double kLongerThanUsual = 8;
// Below this share of repeats, a field's noise is far above its resolution.
constexpr double kRareRepeats = 0.02;
constexpr Time kReportSpacingNs = 100'000'000;

/// Alarms when one number in a sample repeats for far longer than it ever has, even if the rest
/// move. One that hardly ever repeats, such as a gyro's, is caught within a few samples.
class FrozenField final : public tb::Detector {
 public:
  explicit FrozenField(tb::Setup& setup)
      : quick_s_(setup.number("quick_window", 0.15, tb::positive("s"),
                              "How long a number that hardly ever repeats must stand still")),
        slow_s_(
            setup.number("window", 3, tb::positive("s"), "The same for a coarse one, at least")) {
    setup.subscribe({"watch", {"imu?"}, "Channels of raw samples"}, nullptr,
                    {.receive = [this](const tb::Message& sample) { test(sample); },
                     .connect = [this](const tb::Channel& it) { meet(it); }});
  }

 private:
  struct Number {
    std::uint32_t offset = 0;
    tb::Axes axes = tb::kAllAxes;
    double value = tb::kAbsent;
    Time since_ns = 0;
    int repeats = 0;
    int changes = 0;
    double repeat_share = 0;
    double longest_s = 0;
  };
  struct Stream {
    std::vector<Number> numbers;
    Time reported_ns = tb::kNever;
    bool alarming = false;
    bool may_rest = false;  ///< A pose source may hold its whole output at rest.
    void state(tb::Archive& archive) { archive(numbers, reported_ns, alarming); }
  };

  void meet(const tb::Channel& channel) {
    Stream& stream = streams_[channel];
    stream.may_rest = tb::carries<tb::Pose>(channel);
    for (const tb::Column& column : tb::columns_of(*channel.type)) {
      if (column.field->scalar != TB_FIELD_F64 || (column.field->flags & TB_FIELD_OPTIONAL) != 0)
        continue;
      Number& number = stream.numbers.emplace_back(Number{column.offset});
      if (tb::carries<tb::Imu>(channel))
        number.axes = column.name.starts_with("gyro") ? tb::kGyro : tb::kAccelerometer;
      if (stream.may_rest)
        number.axes = column.name == "p_z" ? tb::Axes{TB_AXIS_Z} : tb::kHorizontal;
    }
  }

  [[nodiscard]] double limit_s(const Number& number) const {
    return std::max(number.repeat_share < kRareRepeats ? quick_s_ : slow_s_,
                    kLongerThanUsual * number.longest_s);
  }

  void follow(Number& number, double value, Time time_ns) const {
    if (value == std::exchange(number.value, value)) {
      ++number.repeats;
      return;
    }
    const double held_s = number.repeats > 0 ? tb::to_seconds(time_ns - number.since_ns) : 0;
    // A freeze must not be learned as usual.
    if (number.changes < kSamplesToLearn || number.repeats < kLeastRepeats ||
        held_s <= limit_s(number)) {
      number.changes = std::min(number.changes + 1, 4 * kSamplesToLearn);
      number.repeat_share += ((number.repeats > 0 ? 1 : 0) - number.repeat_share) / number.changes;
      number.longest_s = std::max(number.longest_s, held_s);
    }
    number.repeats = 0;
    number.since_ns = time_ns;
  }

  void test(const tb::Message& message) {
    Stream& stream = streams_[channel()];
    const Time time_ns = tb::time_of(message);
    tb::Evidence evidence{.threshold = 1, .kind = "stuck", .onset_ns = time_ns};
    bool moves = false;
    for (Number& number : stream.numbers) {
      double value = 0;
      std::memcpy(&value, static_cast<const char*>(message.data) + number.offset, sizeof value);
      follow(number, value, time_ns);
      moves |= number.repeats < kLeastRepeats;
      if (number.changes < kSamplesToLearn || number.repeats < kLeastRepeats) continue;
      const double ratio = tb::to_seconds(time_ns - number.since_ns) / limit_s(number);
      evidence.statistic = std::max(evidence.statistic, ratio);
      if (ratio <= 1) continue;
      evidence.axes |= number.axes;
      evidence.onset_ns = std::min(evidence.onset_ns, number.since_ns);
    }
    if (stream.may_rest && !moves) evidence.statistic = 0;
    const bool alarming = evidence.statistic > 1;
    if (std::exchange(stream.alarming, alarming) == alarming &&
        time_ns - stream.reported_ns < kReportSpacingNs)
      return;
    stream.reported_ns = time_ns;
    report(channel(), evidence);
  }

  void state(tb::Archive& archive) override { archive(streams_); }

  double quick_s_;
  double slow_s_;
  tb::PerChannel<Stream> streams_;
};

}  // namespace

TB_PLUGIN(FrozenField, "frozen_field", "Alarms when one axis or field of a sensor stops changing")
