#include "imager.hpp"

#include <tb/flat_field.hpp>

namespace tb::sim {
namespace {

/// Normal numbers by the row. Drawing each afresh would take longer than rendering the frame.
class Grain {
 public:
  Grain(Random random, int width) : random_(random), values_(kCount + width) {
    for (float& value : values_) value = static_cast<float>(random_.normal());
  }
  const float* row() { return &values_[random_.bits() % kCount]; }

 private:
  static constexpr std::size_t kCount = 1U << 16U;

  Random random_;
  std::vector<float> values_;
};

class VisibleImager final : public Imager {
 public:
  VisibleImager(const Kit& kit, const Lens& lens, double period_s)
      : lens_(&lens),
        period_s_(period_s),
        exposure_s_(kit.number("exposure", 0.004, between(0, 0.1, "s"), "It sets the motion blur")),
        adaptation_s_(kit.number("adaptation", 0.5, at_least(0, "s"), "Lag of the automatic gain")),
        flicker_(kit.number("flicker", 0.05, between(0, 2), "One sigma of the light, in stops")),
        noise_(static_cast<float>(kit.sigma("noise", 1.5, "levels", "White noise of a pixel"))),
        grain_(kit.random("noise"), lens.width()),
        light_(kit.random("flicker")) {}

 private:
  [[nodiscard]] double moment_s(int k, int n) const override {
    return exposure_s_ * (((k + 0.5) / n) - 0.5);
  }

  Buffer develop(const Canvas& light, Time /*time_ns*/) override {
    const int width = lens_->width();
    adapt(light);
    const auto gain =
        static_cast<float>(*gain_ * std::exp2(flicker_ * light_.advance(period_s_).x()));
    const float noise = noise_;
    std::vector<std::uint8_t> pixels(static_cast<std::size_t>(width) * lens_->height());
    for (int y = 0; y < lens_->height(); ++y) {
      const float* in = light.row(y);
      const float* grain = grain_.row();
      std::uint8_t* out = &pixels[static_cast<std::size_t>(y) * width];
      for (int x = 0; x < width; ++x) {  // a gamma of 2, with black and white clipped
        const float level = (330 * std::sqrt(std::abs(gain * in[x]))) - 45 + (noise * grain[x]);
        out[x] = static_cast<std::uint8_t>(std::clamp(static_cast<int>(level), 0, 255));
      }
    }
    return Buffer(std::move(pixels));
  }

  void adapt(const Canvas& light) {
    constexpr double kMidGrey = 0.27;
    double sum = 1e-6;
    int count = 0;
    for (int y = 4; y < lens_->height(); y += 8) {
      for (int x = 4; x < lens_->width(); x += 8, ++count) sum += light.row(y)[x];
    }
    const double wanted = std::min(30.0, kMidGrey * count / sum);
    gain_ = std::lerp(gain_.value_or(wanted), wanted, period_s_ / (period_s_ + adaptation_s_));
  }

  const Lens* lens_;
  double period_s_;
  double exposure_s_;
  double adaptation_s_;
  double flicker_;
  float noise_;
  Grain grain_;
  Wander light_;
  std::optional<double> gain_;
};

/// Its fixed pattern, of pixels and columns, grows until a flat-field correction takes it out.
class ThermalImager final : public Imager {
 public:
  ThermalImager(const Kit& kit, const Lens& lens)
      : lens_(&lens),
        name_(kit.name),
        lag_s_(kit.number("thermal_lag", 0.008, between(0, 0.1, "s"), "Time constant of a pixel")),
        contrast_(static_cast<float>(kit.number("contrast", 250, between(0, 1e4, "levels"),
                                                "The ground spans about half of this"))),
        noise_(static_cast<float>(kit.sigma("noise", 2, "levels", "White noise of a pixel"))),
        pattern_(kit.sigma("pattern", 1.5, "levels", "Fixed-pattern noise after a correction")),
        growth_(kit.sigma("pattern_growth", 0.05, "levels/s", "How fast that grows")),
        interval_ns_(
            from_seconds(kit.number("flat_field_interval", 60, between(0.1, 1e6, "s"),
                                    "After this, it corrects itself or asks a scheduler"))),
        blind_ns_(from_seconds(
            kit.number("flat_field_time", 0.5, between(0, 60, "s"), "For which frames freeze"))),
        grain_(kit.random("noise"), lens.width()),
        columns_(grain_.row()),
        rows_(lens.height()) {
    std::ranges::generate(rows_, [this] { return grain_.row(); });
    if (!kit.closed_loop) return;
    asks_ = kit.setup.advertise<FlatFieldDue>(kit.key("flat_field_due"), kit.name);
    kit.setup.subscribe(
        {.key = nullptr, .flags = TB_READ_FEEDBACK | TB_READ_OPTIONAL}, type_of<FlatFieldRequest>(),
        {[this](const Message& message) { request(payload<FlatFieldRequest>(message)); },
         [this](const Channel& /*requests*/) { takes_requests_ = true; }});
  }

 private:
  void request(const FlatFieldRequest& request) {
    requested_ |= request.camera.view().empty() || request.camera.view() == name_;
  }

  /// A pixel forgets exponentially, so its light is all from the past.
  [[nodiscard]] double moment_s(int k, int n) const override {
    return lag_s_ * std::log(1 - ((k + 0.5) / n));
  }

  bool is_blind(Time time_ns) override {
    const bool due = time_ns - corrected_ns_ >= interval_ns_;
    // A recorder listens too, but only a scheduler also answers.
    const bool scheduled = takes_requests_ && asks_.is_read();
    if ((std::exchange(requested_, false) || (due && !scheduled)) && time_ns >= corrected_ns_) {
      corrected_ns_ = time_ns + blind_ns_;
      asked_ = false;
    } else if (due && !std::exchange(asked_, true)) {
      asks_.publish({time_ns, Text<48>(name_)});
    }
    return time_ns < corrected_ns_;
  }

  Buffer develop(const Canvas& light, Time time_ns) override {
    constexpr float kPedestal = 20000.5F;
    const int width = lens_->width();
    const auto pattern =
        static_cast<float>(pattern_ + (growth_ * to_seconds(time_ns - corrected_ns_)));
    std::vector<std::uint16_t> pixels(static_cast<std::size_t>(width) * lens_->height());
    for (int y = 0; y < lens_->height(); ++y) {
      const float* in = light.row(y);
      const float* grain = grain_.row();
      const float* fixed = rows_[y];
      std::uint16_t* out = &pixels[static_cast<std::size_t>(y) * width];
      for (int x = 0; x < width; ++x) {
        const float level = kPedestal + (contrast_ * in[x]) + (noise_ * grain[x]) +
                            (pattern * ((0.8F * fixed[x]) + (0.6F * columns_[x])));
        out[x] = static_cast<std::uint16_t>(std::clamp(static_cast<int>(level), 0, 65535));
      }
    }
    return Buffer(std::move(pixels));
  }

  const Lens* lens_;
  std::string name_;
  double lag_s_;
  float contrast_;
  float noise_;
  double pattern_;
  double growth_;
  Time interval_ns_;
  Time blind_ns_;
  Grain grain_;
  const float* columns_;
  std::vector<const float*> rows_;
  Output<FlatFieldDue> asks_;
  bool takes_requests_ = false;
  bool asked_ = false;
  bool requested_ = false;
  Time corrected_ns_ = 0;
};

}  // namespace

std::unique_ptr<Imager> make_visible_imager(const Kit& kit, const Lens& lens, double period_s) {
  return std::make_unique<VisibleImager>(kit, lens, period_s);
}
std::unique_ptr<Imager> make_thermal_imager(const Kit& kit, const Lens& lens) {
  return std::make_unique<ThermalImager>(kit, lens);
}

}  // namespace tb::sim
