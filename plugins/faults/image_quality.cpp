#include <numbers>
#include <tb/fault.hpp>
#include <tb/imaging.hpp>

namespace {

/// An image as floats, with its colours interleaved.
struct Picture {
  int width;
  int height;
  int channels;
  std::vector<float> values;

  /// Averages over 2 `radius` + 1 pixels, which need not be a whole number, along rows or columns.
  void average(double radius, bool along_rows) {
    const int count = along_rows ? width : height;
    const int stride = along_rows ? channels : width * channels;
    std::vector<double> sums(count + 1);
    const auto sum_to = [&](double place) {
      const int i = std::min(static_cast<int>(place), count - 1);
      return sums[i] + ((place - i) * (sums[i + 1] - sums[i]));
    };
    for (int line = 0; line < (along_rows ? height : width) * channels; ++line) {
      float* first =
          &values[along_rows ? (line / channels * width * channels) + (line % channels) : line];
      for (int i = 0; i < count; ++i) sums[i + 1] = sums[i] + first[i * stride];
      for (int i = 0; i < count; ++i) {
        const double from = std::max(0.0, i - radius);
        const double to = std::min<double>(count, i + 1 + radius);
        first[i * stride] = static_cast<float>((sum_to(to) - sum_to(from)) / (to - from));
      }
    }
  }
};

/// Spoils what a camera sees. For skipped frames see `timing`, and for frozen ones `signal`.
class ImageQuality final : public tb::Fault {
 public:
  explicit ImageQuality(tb::Setup& setup)
      : Fault(setup, {"cam0"}),
        kind_(setup.choice(
            "kind",
            {"blur", "motion_blur", "overexposure", "underexposure", "lighting", "texture_loss"},
            "Lighting is bands of light and shade that sweep across the frame")),
        size_(read_size(setup, usual_size(), tb::between(0, largest_size()),
                        "Width of a blur in pixels; stops of light; or share of texture lost")) {
    intercept(setup, tb::type_of<tb::Image>(), kind_, size_);
  }

 private:
  [[nodiscard]] bool blurs() const { return kind_.ends_with("blur"); }
  [[nodiscard]] double usual_size() const {
    if (kind_ == "texture_loss") return 0.9;
    return blurs() ? 9 : 3;
  }
  [[nodiscard]] double largest_size() const {
    if (kind_ == "texture_loss") return 1;
    return blurs() ? 1000 : 20;
  }

  void corrupt(const tb::Message& message, double elapsed_s) override {
    auto& image = copy_of<tb::Image>(message);
    const std::uint64_t count = std::uint64_t{image.width} * image.height * image.channels;
    if (count == 0 || (image.bits != 8 && image.bits != 16) ||
        image.pixels.size != count * image.bits / 8) {
      throw tb::BadInput(std::string(channel().name) + ": a frame's pixels do not match its size");
    }
    const tb::Buffer pixels = image.bits == 8 ? spoil<std::uint8_t>(image, elapsed_s)
                                              : spoil<std::uint16_t>(image, elapsed_s);
    image.pixels = pixels.view();
    pass(message, &image);
  }

  template <class Pixel>
  [[nodiscard]] tb::Buffer spoil(const tb::Image& image, double elapsed_s) const {
    const auto in = tb::elements<Pixel>(image.pixels);
    Picture picture{static_cast<int>(image.width),
                    static_cast<int>(image.height),
                    static_cast<int>(image.channels),
                    {in.begin(), in.end()}};
    if (blurs()) {
      const double radius = std::max(0.0, (size_ - 1) / 2);
      picture.average(radius, true);
      if (kind_ == "blur") picture.average(radius, false);
    } else if (kind_ == "texture_loss") {
      wash_out(picture);
    } else {
      // 8-bit frames have a gamma of about 2; 16-bit ones are linear.
      relight(picture, sizeof(Pixel) == 1 ? size_ / 2 : size_, elapsed_s);
    }
    std::vector<Pixel> out(in.size());
    std::ranges::transform(picture.values, out.begin(), [](float value) {
      return static_cast<Pixel>(
          std::clamp<float>(value + 0.5F, 0, std::numeric_limits<Pixel>::max()));
    });
    return tb::Buffer(std::move(out));
  }

  void wash_out(Picture& picture) const {
    Picture smooth = picture;
    for (const bool along_rows : {true, false}) smooth.average(picture.width / 8.0, along_rows);
    for (std::size_t i = 0; i < picture.values.size(); ++i) {
      picture.values[i] += static_cast<float>(size_) * (smooth.values[i] - picture.values[i]);
    }
  }

  void relight(Picture& picture, double doublings, double elapsed_s) const {
    constexpr double kSweepS = 2;
    std::vector<float> gains(static_cast<std::size_t>(picture.width) * picture.channels);
    for (std::size_t i = 0; i < gains.size(); ++i) {
      const std::size_t column = i / picture.channels;
      const double phase = (static_cast<double>(column) / picture.width) - (elapsed_s / kSweepS);
      double share = kind_ == "overexposure" ? 1 : -1;
      if (kind_ == "lighting") share = std::sin(2 * std::numbers::pi * phase) / 2;
      gains[i] = static_cast<float>(std::exp2(share * doublings));
    }
    for (std::size_t i = 0; i < picture.values.size(); ++i)
      picture.values[i] *= gains[i % gains.size()];
  }

  std::string kind_;
  double size_;
};

}  // namespace

TB_PLUGIN(ImageQuality, "image_quality", "Blur, wrong exposure, changing light and loss of texture")
