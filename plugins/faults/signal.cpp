#include <set>
#include <span>
#include <tb/fault.hpp>
#include <tb/imaging.hpp>

#include "common/quantity.hpp"

namespace {

using tb::faults::Quantity;

enum class Kind : std::uint8_t {
  kStep,
  kRamp,
  kDrift,
  kRandomWalk,
  kScale,
  kFreeze,
  kZero,
  kNoise,
  kSpikes,
  kClip
};

/// Changes the numbers in any message.
class Signal final : public tb::Fault {
 public:
  explicit Signal(tb::Setup& setup)
      : Fault(setup, {}),
        setup_(&setup),
        fields_(setup.texts("fields", {},
                            "Columns (gyro_x), fields (gyro), or metres: east, north, up, "
                            "horizontal, a barometer's height; or airspeed. A freeze needs none")),
        unmatched_(fields_.begin(), fields_.end()),
        size_(read_size(setup, 1, tb::between(-1e12, 1e12),
                        "In the field's unit: per s for a ramp, per s^2 for a drift, per sqrt(s) "
                        "for a random walk; a factor for scale; the limit for clip")),
        weights_(setup.numbers("weights", {}, tb::between(-1e6, 1e6),
                               "What multiplies the size on each column; by default 1")),
        random_direction_(
            setup.flag("random_direction", false, "The seed draws the weights, as a unit vector")),
        chance_(setup.number("chance", 0.05, tb::between(0, 1), "That a sample is a spike")) {
    const tb::Names kinds{"step",   "ramp", "drift", "random_walk", "scale",
                          "freeze", "zero", "noise", "spikes",      "clip"};
    const std::string kind = tb::draw_one(
        setup, "kind",
        setup.texts("kind", {"step"}, "What it does; or a list for the seed to draw from", kinds));
    kind_ = static_cast<Kind>(std::ranges::find(kinds, kind) - kinds.begin());
    if (kind_ == Kind::kClip && size_ < 0) setup.refuse("size", "a limit cannot be negative");
    if (random_direction_ && !weights_.empty()) {
      setup.refuse("weights", "give either these or random_direction");
    }
    intercept(setup, nullptr, kind, kind_ == Kind::kFreeze || kind_ == Kind::kZero ? 0 : size_);
  }

 private:
  struct Target {
    Quantity quantity;
    double weight = 1;
    double memory = 0;  ///< The walk so far, or the frozen value.
  };

  void check(const tb::Channel& candidate, bool is_target) override {
    std::vector<Target> targets;
    tb::Names known;
    for (const Quantity& quantity : tb::faults::quantities_of(candidate)) {
      for (const std::string& name : {quantity.group, quantity.name}) {
        if (std::ranges::count(known, name) == 0) known.push_back(name);
        unmatched_.erase(name);
      }
      if (std::ranges::count(fields_, quantity.name) + std::ranges::count(fields_, quantity.group) >
          0) {
        targets.push_back({quantity});
      }
    }
    if (++checked_ == candidates().size() && !unmatched_.empty()) {
      const std::string& wrong = *unmatched_.begin();
      setup_->refuse("fields", "there is no field '" + wrong + "' in " +
                                   tb::join(candidates(), " or ") + tb::suggestion(wrong, known));
    } else if (targets.empty() && (kind_ != Kind::kFreeze || !fields_.empty())) {
      setup_->refuse("fields", std::string("names no field of ") + candidate.name + ", which has " +
                                   tb::join(known, ", "));
    } else if (!weights_.empty() && weights_.size() != targets.size()) {
      setup_->refuse("weights", "expected one for each of the " + std::to_string(targets.size()) +
                                    " columns of " + candidate.name + " that are hit");
    } else if (is_target) {
      targets_ = std::move(targets);
      weigh();
    }
  }

  void weigh() {
    for (std::size_t i = 0; i < weights_.size(); ++i) targets_[i].weight = weights_[i];
    if (!random_direction_) return;
    double length = 0;
    for (Target& target : targets_) {
      target.weight = random().normal();
      length = std::hypot(length, target.weight);
    }
    for (Target& target : targets_) target.weight /= length;
  }

  void spare(const tb::Message& message) override {
    was_on_ = false;
    pass(message, message.data);
  }

  void corrupt(const tb::Message& message, double elapsed_s) override {
    begins_ = !std::exchange(was_on_, true);
    if (targets_.empty()) return freeze_whole(message);
    step_s_ = std::max(0.0, elapsed_s - std::exchange(elapsed_s_, elapsed_s));
    draw_spike();
    void* sample = &copy_of(message);
    tb::Buffer beams;
    for (Target& target : targets_) {
      if (target.quantity.read) {
        target.quantity.write(sample,
                              changed(target.quantity.read(sample), target.weight, target.memory));
      } else {
        beams = change_beams(*static_cast<tb::Scan*>(sample), target.weight);
      }
    }
    pass(message, sample);
  }

  void draw_spike() {
    spike_ = 0;
    if (kind_ == Kind::kSpikes && random().uniform() < chance_) {
      spike_ = std::copysign(1.0, random().uniform(-1, 1));
    }
  }

  double changed(double value, double weight, double& memory) {
    const double size = size_ * weight;
    switch (kind_) {
      case Kind::kStep: return value + size;
      case Kind::kRamp: return value + (size * elapsed_s_);
      case Kind::kDrift: return value + (size * elapsed_s_ * elapsed_s_ / 2);
      case Kind::kRandomWalk: return value + (memory += random().normal(size * std::sqrt(step_s_)));
      case Kind::kScale: return value * (1 + ((size_ - 1) * weight));
      case Kind::kFreeze: return memory = begins_ || std::isnan(memory) ? value : memory;
      case Kind::kNoise: return value + random().normal(size);
      case Kind::kSpikes: return value + (spike_ * size);
      case Kind::kClip: return std::clamp(value, -std::abs(size), std::abs(size));
      case Kind::kZero: break;
    }
    return 0;
  }

  /// Points the scan at new ranges, which live as long as the result.
  tb::Buffer change_beams(tb::Scan& scan, double weight) {
    const auto before = tb::elements<float>(scan.ranges_m);
    std::vector<float> ranges_m(before.size());
    beam_memories_.resize(before.size());
    for (std::size_t i = 0; i < before.size(); ++i) {
      draw_spike();
      ranges_m[i] = static_cast<float>(changed(before[i], weight, beam_memories_[i]));
    }
    tb::Buffer beams(std::move(ranges_m));
    scan.ranges_m = beams.view();
    return beams;
  }

  /// Repeats one sample under new stamps, be it an image or a scan.
  void freeze_whole(const tb::Message& message) {
    if (begins_) {
      frozen_ = &copy_of(message);
      buffers_.clear();
      const tb_type& type = *message.channel->type;
      for (const tb_field& field : std::span(type.fields, type.field_count)) {
        if (field.scalar != TB_FIELD_BUFFER) continue;
        buffers_.emplace_back(*reinterpret_cast<const tb_buffer*>(
            static_cast<const char*>(message.data) + field.offset));
      }
    }
    *frozen_ = tb::time_of(message);
    pass(message, frozen_);
  }

  tb::Setup* setup_;
  tb::Names fields_;
  std::set<std::string> unmatched_;
  double size_;
  std::vector<double> weights_;
  bool random_direction_;
  double chance_;
  Kind kind_ = Kind::kStep;
  std::size_t checked_ = 0;
  std::vector<Target> targets_;
  bool was_on_ = false;
  bool begins_ = false;
  double elapsed_s_ = 0;
  double step_s_ = 0;
  double spike_ = 0;
  std::vector<double> beam_memories_;
  tb::Time* frozen_ = nullptr;
  std::vector<tb::Buffer> buffers_;
};

}  // namespace

TB_PLUGIN(Signal, "signal", "Steps, ramps, drifts, freezes, noise and more, on any field")
