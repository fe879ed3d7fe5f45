#pragma once

#include <tb/draw.hpp>
#include <tb/injection.hpp>
#include <tb/plugin.hpp>
#include <utility>

namespace tb {

/// Corrupts a channel on purpose, and tells only the scorer when and how.
///
/// This class declares which channel is hit and when, and publishes `injected.NAME`. A plugin calls
/// `intercept` in its constructor, and in `corrupt` passes on a changed copy of the sample, or
/// nothing to drop it.
class Fault : public Plugin {
 public:
  static constexpr const char* kKind = "fault";

 protected:
  /// `usual_channels` is the default of `channel`.
  Fault(Setup& setup, const Names& usual_channels)
      : channels_(setup.texts("channel", usual_channels,
                              "The channel to corrupt; or a list, of which the seed draws one")),
        target_(draw_one(setup, "channel", channels_)),
        start_ns_(from_seconds(draw(setup, "start", {0}, between(0, 1e6, "s"),
                                    "When it begins, after the channel's first sample"))),
        length_ns_(from_seconds(
            draw(setup, "length", {1e6}, between(1e-6, 1e6, "s"), "How long it lasts"))),
        period_ns_(from_seconds(draw(setup, "period", {0}, between(0, 1e6, "s"),
                                     "Above 0, it comes and goes with this period"))),
        duty_(draw(setup, "duty", {0.5}, between(1e-3, 1), "Share of each period that it is on")),
        random_(Random(setup.seed()).branch("samples")),
        injected_(setup.advertise<Injection>("injected." + setup.name(), "", TB_CHANNEL_TRUTH)) {
    if (period_ns_ > 0)
      bursts_ =
          setup.advertise<Burst>("injected." + setup.name() + ".bursts", "", TB_CHANNEL_TRUTH);
  }

  /// Declares `size`, and how a range of it is drawn.
  static double read_size(Setup& setup, double fallback, Range range, const std::string& help) {
    const bool log = setup.choice("spread", {"uniform", "log"}, "Of a range of sizes") == "log";
    return draw(setup, "size", {fallback}, range, help,
                log ? Spread::kLogUniform : Spread::kUniform);
  }

  /// `kind` and `size` are what the scorer is told. `type` may be null, to take any.
  void intercept(Setup& setup, const tb_type* type, std::string_view kind, double size) {
    injection_.kind = Text<32>(kind);
    injection_.size = size;
    for (const std::string& name : channels_) {
      if (name.find_first_of("*?") != std::string::npos ||
          std::ranges::count(channels_, name) > 1) {
        setup.refuse("channel", "name each channel once, in full, unlike '" + name + "'");
      }
    }
    setup.subscribe({.key = nullptr, .fallback = channels_, .flags = TB_READ_INTERCEPT}, type,
                    {[this](const Message& message) { receive(message); },
                     [this](const Channel& candidate) { connect(candidate); }});
  }

  /// Called with each sample while the fault is on, `elapsed_s` after the first of them.
  virtual void corrupt(const Message& message, double elapsed_s) = 0;
  /// Called with every other sample of the channel.
  virtual void spare(const Message& message) { pass(message, message.data); }
  /// Called for every channel that the seed might draw, so that mistakes do not depend on it.
  virtual void check(const Channel& /*candidate*/, bool /*is_target*/) {}

  /// Passes on `data` in place of the message's own; by default, now.
  void pass(const Message& message, const void* data, Time arrival_ns = kNever) const {
    const Message changed{message.channel, data, std::max(arrival_ns, message.arrival_ns)};
    host()->forward(host(), &changed);
  }

  /// A whole copy, with any fields that a later version of the type has added. Valid until the
  /// next call.
  template <class M = Time>
  M& copy_of(const Message& message) {
    copy_.resize((message.channel->type->size / sizeof(Time)) + 1);
    std::memcpy(copy_.data(), message.data, message.channel->type->size);
    return *reinterpret_cast<M*>(copy_.data());
  }

  [[nodiscard]] const Names& candidates() const { return channels_; }
  Random& random() { return random_; }

 private:
  void connect(const Channel& candidate) {
    const bool is_target = target_ == candidate.name;
    if (is_target) {
      target_channel_ = &candidate;
      injection_.sensor = Text<96>(*candidate.sensor != 0 ? candidate.sensor : candidate.name);
    }
    check(candidate, is_target);
  }

  void receive(const Message& message) {
    if (message.channel != target_channel_) return pass(message, message.data);
    const Time time_ns = time_of(message);
    if (first_ns_ == kNever) first_ns_ = time_ns;
    if (onset_ns_ == kNever && time_ns - first_ns_ >= start_ns_) {
      onset_ns_ = time_ns;
      announce(time_ns, 1);
    }
    const Time elapsed_ns = time_ns - onset_ns_;
    if (injection_.active != 0 && elapsed_ns >= length_ns_) announce(time_ns, 0);
    const bool rests =
        period_ns_ > 0 && to_seconds(elapsed_ns % period_ns_) >= duty_ * to_seconds(period_ns_);
    if (injection_.active == 0 || elapsed_ns < 0) return spare(message);
    if (std::exchange(rests_, rests) != rests) bursts_.publish({time_ns, rests ? 0U : 1U});
    if (rests) return spare(message);
    corrupt(message, to_seconds(elapsed_ns));
  }

  void announce(Time time_ns, std::uint32_t active) {
    injection_.time_ns = time_ns;
    injection_.active = active;
    injected_.publish(injection_);
  }

  void finish() override {
    if (onset_ns_ == kNever) warn("injected nothing: " + target_ + " ended before `start`");
  }

  Names channels_;
  std::string target_;
  Time start_ns_;
  Time length_ns_;
  Time period_ns_;
  double duty_;
  Random random_;
  Output<Injection> injected_;
  Output<Burst> bursts_;
  bool rests_ = false;
  Injection injection_;
  const Channel* target_channel_ = nullptr;
  Time first_ns_ = kNever;
  Time onset_ns_ = kNever;
  std::vector<Time> copy_;
};

}  // namespace tb
