#include <fmt/format.h>

#include "../../common/log/file.hpp"
#include "source.hpp"

namespace tb::camera {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> images_in(const fs::path& path) {
  if (!fs::is_directory(path)) return {path};
  std::vector<fs::path> files = log::listing(path);
  // A damaged image keeps its place, so that the times of those after it stay right.
  const auto first = std::ranges::find_if(files, is_image_file);
  const fs::path extension = first == files.end() ? "" : first->extension();
  std::erase_if(files, [&](const fs::path& file) {
    return (extension.empty() || file.extension() != extension) && !is_image_file(file);
  });
  return files;
}

/// Seconds with a decimal point, or a Unix time in ms, µs or ns. Other numbers are only counts.
std::optional<Time> stamp_in_name(const fs::path& file) {
  const std::string name = file.stem();
  if (name.find_first_not_of("0123456789.") != std::string::npos) return {};
  if (name.find('.') != std::string::npos) return parse_scaled(name, 9);
  if (name.starts_with('0') || name.size() < 11) return {};
  if (name.size() == 13) return parse_scaled(name, 6);
  return parse_scaled(name, name.size() == 16 ? 3 : 0);
}

class Images final : public Source {
 public:
  explicit Images(Setup& setup)
      : Source(setup, "An image, or a folder of them"),
        rate_hz_(setup.number("rate", 30, between(1e-3, 1e6, "Hz"),
                              "Frame rate, if the files are not named by their times")) {
    if (!path().empty()) files_ = images_in(path());
    are_stamped_ =
        fs::is_directory(path()) && std::ranges::all_of(files_, [](const fs::path& file) {
          return stamp_in_name(file).has_value();
        });
    if (are_stamped_) std::ranges::stable_sort(files_, {}, stamp_in_name);
  }

  static std::uint32_t recognise(const fs::path& file) {
    if (!fs::is_directory(file)) return is_image_file(file) ? TB_FORMAT_YES : TB_FORMAT_NO;
    // A bag's folder may hold a picture too.
    return std::ranges::any_of(log::listing(file), is_image_file) ? TB_FORMAT_PERHAPS
                                                                  : TB_FORMAT_NO;
  }

 private:
  void start() override {
    if (are_stamped_ || files_.size() < 2) return;
    inform(
        fmt::format("the names hold no times; taking {} frames a second (see `rate`)", rate_hz_));
  }

  bool read() override {
    if (next_ == files_.size()) return end();
    const fs::path& file = files_[next_];
    const Time time_ns =
        are_stamped_ ? *stamp_in_name(file) : from_seconds(static_cast<double>(next_) / rate_hz_);
    ++next_;
    Picture picture = is_read() ? read_image_file(file) : Picture{};
    if (picture || !is_read()) {
      publish(time_ns, std::move(picture));
    } else if (damaged_++ == 0) {
      first_damaged_ = file;
    }
    return true;
  }

  [[nodiscard]] double progress() const override {
    return static_cast<double>(next_) / static_cast<double>(files_.size() + 1);
  }

  void finish() override {
    if (damaged_ == 0 || frames() == 0) return;
    warn(fmt::format("{}: cannot be decoded; {} image(s) lost", first_damaged_.string(), damaged_));
  }

  double rate_hz_;
  std::vector<fs::path> files_;
  bool are_stamped_ = false;
  std::size_t next_ = 0;
  std::size_t damaged_ = 0;
  fs::path first_damaged_;
};

}  // namespace
}  // namespace tb::camera

TB_PLUGIN(tb::camera::Images, "images", "Reads an image or a folder of images, of 8 or 16 bits")
