#include <tb/lines.hpp>

#include "../common/log/layout.hpp"
#include "../common/log/source.hpp"
#include "../common/log/units.hpp"
#include "../common/log/words.hpp"

namespace tb {
namespace {

/// Every record ends with its IPC stamp, a host and the logger's stamp.
constexpr std::size_t kTail = 3;

class Reader final : public log::Reader {
 public:
  Reader(log::Contents& contents, double max_range_m)
      : log_(&contents), lines_(contents.path), max_range_m_(max_range_m) {}

  bool next() override {
    const auto line = lines_.next();
    if (!line) return false;
    log::split(*line, ' ', words_);
    if (words_.empty() || words_[0].starts_with('#')) return true;
    name_ = words_[0];
    time_ns_ = words_.size() > kTail
                   ? parse_scaled(words_[words_.size() - kTail], 9).value_or(kNever)
                   : kNever;
    if (read_record()) {
      log_->topic(name_).add(name_ == "PARAM" ? kNever : time_ns_);
    } else {
      log_->damaged(lines_.place(), line->size(), "a record that is cut short or damaged");
    }
    return true;
  }

 private:
  [[nodiscard]] double number(std::size_t index) const {
    return index < words_.size() ? log::number_in(words_[index]) : kAbsent;
  }

  bool read_record() {
    if (name_ == "PARAM" && words_.size() > 2 && words_[1] == "laser_front_laser_resolution") {
      step_rad_ = number(2) * log::kDegree;
    }
    if (name_ == "FLASER") return front_laser();
    if (name_ == "ROBOTLASER1" || name_ == "RAWLASER1") return described_laser();
    if (name_ == "ODOM") return words_.size() == 7 + kTail && pose("odom", 1, 2);
    if (name_ == "TRUEPOS") return words_.size() == 7 + kTail && pose("truth", 1, 0);
    return std::ranges::all_of(name_, [](char c) {
      return (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '-' || c == '_';
    });
  }

  /// FLASER count ranges... laser_pose odometry_pose
  bool front_laser() {
    const std::size_t beams = log::whole(number(1));
    if (beams < 2 || words_.size() != beams + 8 + kTail) return false;
    // Half a turn, with a beam at both ends only if their number is odd.
    const double step_rad =
        step_rad_ > 0 ? step_rad_ : std::numbers::pi / static_cast<double>(beams - (beams % 2));
    const double first_rad = -step_rad * static_cast<double>(beams - (beams % 2)) / 2;
    return pose("odom", beams + 5, 1) &&
           scan({time_ns_, first_rad, step_rad, max_range_m_}, 2, beams, 1);
  }

  /// NAME type start field step max_range accuracy mode count ranges... count remissions...
  /// and, from a robot, laser_pose odometry_pose ...
  bool described_laser() {
    const std::size_t beams = log::whole(number(8));
    const std::size_t poses = 10 + beams + log::whole(number(9 + beams));
    const bool from_robot = name_ == "ROBOTLASER1";
    if (beams == 0 || words_.size() < poses + (from_robot ? 6 : 0) + kTail) return false;
    return (!from_robot || pose("odom", poses + 3, 0)) &&
           scan({time_ns_, number(2), number(4), std::min(number(5), max_range_m_)}, 9, beams,
                from_robot ? 0 : 2);
  }

  bool pose(const char* family, std::size_t first, int rank) {
    const double yaw = number(first + 2);
    const Pose pose{time_ns_,
                    {number(first), number(first + 1), 0},
                    {0, 0, std::sin(yaw / 2), std::cos(yaw / 2)}};
    if (time_ns_ == kNever || !std::isfinite(pose.p_frame_body_m[0] + pose.p_frame_body_m[1] + yaw))
      return false;
    log_->emit(log_->stream<Pose>({family, name_, 0, name_, rank}), pose);
    return true;
  }

  bool scan(Scan scan, std::size_t first, std::size_t beams, int rank) {
    if (time_ns_ == kNever) return false;
    log::Stream& stream = log_->stream<Scan>({"scan", name_, 0, name_, rank});
    std::vector<float> ranges(log_->wants(stream) ? beams : 0,
                              std::numeric_limits<float>::infinity());
    for (std::size_t i = 0; i < ranges.size(); ++i) {
      const double range_m = number(first + i);
      if (range_m > 0 && range_m < scan.max_range_m) ranges[i] = static_cast<float>(range_m);
    }
    const Buffer bulk(std::move(ranges));
    scan.ranges_m = bulk.view();
    log_->emit(stream, scan, kNever, bulk);
    return true;
  }

  log::Contents* log_;
  LineReader lines_;
  double max_range_m_;
  double step_rad_ = 0;
  log::Words words_;
  std::string name_;
  Time time_ns_ = kNever;
};

log::Source::Open opener(Setup& setup) {
  const double max_range_m =
      setup.number("max_range", 50, positive("m"), "A range this long or longer is no return");
  return [max_range_m](log::Contents& contents) {
    return std::make_unique<Reader>(contents, max_range_m);
  };
}

struct Carmen final : log::Source {
  explicit Carmen(Setup& setup)
      : log::Source(setup, setup.path("path", "The log"), opener(setup)) {}

  static std::uint32_t recognise(const std::filesystem::path& file) {
    LineReader lines(file);
    log::Words words;
    for (int others = 0; others < 20;) {
      const auto line = lines.next();
      if (!line || lines.number() > 5000) break;
      log::split(*line, ' ', words);
      if (words.empty() || words[0].starts_with('#') || words[0] == "PARAM") continue;
      const bool is_known = words[0] == "FLASER" || words[0] == "ODOM" ||
                            words[0] == "ROBOTLASER1" || words[0] == "RAWLASER1";
      if (is_known && words.size() >= 7 + kTail && !std::isnan(log::number_in(words[1])))
        return TB_FORMAT_YES;
      ++others;
    }
    return TB_FORMAT_NO;
  }
};

}  // namespace
}  // namespace tb

TB_PLUGIN(tb::Carmen, "carmen", "Reads a CARMEN log of laser scans and odometry")
