#include "table_reader.hpp"

#include <fmt/format.h>

#include <tb/samples.hpp>

#include "../../common/log/frames.hpp"

namespace tb::table {
namespace {

constexpr Time kLeapNs = 1'000'000'000;

template <class M>
M& as(std::vector<std::byte>& row) {
  return *reinterpret_cast<M*>(row.data());
}

std::string complaint(const std::string& name, std::string_view text) {
  if (text.empty()) return name + " is missing";
  return fmt::format("{} is '{:.40}', which cannot be read", name, text);
}

void convert_frames(const tb_type* type, std::vector<std::byte>& row) {
  if (type == type_of<Imu>()) {
    auto& imu = as<Imu>(row);
    imu = {imu.time_ns, flu_from_frd(imu.gyro_radps), flu_from_frd(imu.accel_mps2)};
  } else if (type == type_of<Pose>()) {
    auto& pose = as<Pose>(row);
    pose = {pose.time_ns, enu_from_ned(pose.p_frame_body_m),
            enu_flu_from_ned_frd(pose.q_frame_body), enu_from_ned(pose.v_frame_body_mps),
            pose.resets};
  } else if (type == type_of<Gnss>()) {
    as<Gnss>(row).v_world_antenna_mps = enu_from_ned(as<Gnss>(row).v_world_antenna_mps);
  } else if (type == type_of<Mag>()) {
    as<Mag>(row).field_tesla = flu_from_frd(as<Mag>(row).field_tesla);
  }
}

}  // namespace

Reader::Reader(const std::filesystem::path& path, const Options& options)
    : path_(path), lines_(path), prefix_(options.prefix) {
  auto found = survey(path);
  if (!found) throw BadInput(path.string() + ": has no rows of numbers in its first 400 lines");
  survey_ = std::move(*found);
  const std::size_t line = survey_.header.empty() ? survey_.first_data_line : survey_.header_line;
  layout_ = lay_out(survey_, options, fmt::format("{}:{}", path.string(), line));
  for (Names* texts : {&layout_.assumptions, &layout_.warnings}) {
    for (std::string& text : *texts) text.insert(0, path.string() + " ");
  }
  has_ahead_ = read_row(ahead_);
  if (!has_ahead_ && skipped_ == 0 && of_other_instances_ > 0) {
    throw BadInput(fmt::format("{}: has no row of instance {}", path.string(), layout_.instance));
  }
  if (!has_ahead_) throw BadInput(first_skip_ + "; no row could be read");
}

const void* Reader::next() {
  while (has_ahead_) {
    std::swap(current_, ahead_);
    const std::size_t line = lines_.number();
    has_ahead_ = read_row(ahead_);
    // One stamp far in the future would make every later row seem to run backward.
    const Time time_ns = as<Time>(current_);
    if (has_ahead_ && as<Time>(ahead_) > last_ns_ && as<Time>(ahead_) < time_ns - kLeapNs) {
      skip(fmt::format("{}:{}", path_.string(), line), "its time is far ahead of its neighbours'");
      continue;
    }
    last_ns_ = std::max(last_ns_, time_ns);
    return current_.data();
  }
  return nullptr;
}

bool Reader::read_row(Row& row) {
  while (const auto line = lines_.next()) {
    if (lines_.number() < survey_.first_data_line) continue;
    survey_.dialect.split(*line, cells_);
    if (std::ranges::all_of(cells_, &std::string_view::empty) || cells_[0].starts_with('#'))
      continue;
    Extras extras;
    if (const std::string cause = fill(row, extras); !cause.empty()) {
      skip(lines_.place(), cause);
    } else if (!std::isnan(extras.instance) && extras.instance != layout_.instance) {
      ++of_other_instances_;
    } else {
      finish(row, extras);
      return true;
    }
  }
  return false;
}

std::string Reader::fill(Row& row, Extras& extras) const {
  if (!lines_.line_was_ended() && cells_.size() < survey_.width) return "the file ends in mid-row";
  row = layout_.blank;
  const std::string_view stamp = layout_.time_cell < cells_.size() ? cells_[layout_.time_cell] : "";
  const auto time_ns = survey_.dialect.time(stamp, layout_.time_power);
  if (!time_ns) return complaint("time", stamp);
  as<Time>(row) = *time_ns;
  for (const Layout::Mapping& mapping : layout_.mappings) {
    if (std::string cause = fill_cell(mapping, row.data()); !cause.empty()) return cause;
  }
  for (const Layout::Mapping& mapping : layout_.extras) {
    if (std::string cause = fill_cell(mapping, reinterpret_cast<std::byte*>(&extras));
        !cause.empty())
      return cause;
  }
  if (layout_.type == type_of<Gnss>() && std::abs(as<Gnss>(row).latitude_rad) > 1.571) {
    return "the latitude is past a pole; " + prefix_ + "units.latitude gives its unit";
  }
  return "";
}

std::string Reader::fill_cell(const Layout::Mapping& mapping, std::byte* message) const {
  const auto& [column, cell, to_si] = mapping;
  const std::string_view text = cell < cells_.size() ? cells_[cell] : "";
  if (column.field->scalar == TB_FIELD_TIME) {
    const auto other_ns =
        survey_.dialect.time(text, static_cast<int>(std::lround(std::log10(to_si.scale))) + 9);
    if (!other_ns) return complaint(column.name, text);
    std::memcpy(message + column.offset, &*other_ns, sizeof(Time));
    return "";
  }
  std::optional<double> value = survey_.dialect.number(text);
  if (!value && column.name == "velocity_valid") value = simplified(text) == "false" ? 0 : 1;
  const bool is_count = column.field->scalar == TB_FIELD_U32 && column.name != "id";
  if (value && !(is_count && std::isnan(*value))) {
    column.write(message, (to_si.scale * *value) + to_si.shift);
  } else if (!value &&
             !(holds_nothing(text) && (is_count || column.field->flags == TB_FIELD_OPTIONAL))) {
    return complaint(column.name, text);
  }
  return "";
}

void Reader::finish(Row& row, const Extras& extras) {
  if (layout_.type == type_of<Pose>()) {
    if (layout_.lacks_w || !layout_.extras.empty()) extras.complete(as<Pose>(row));
    as<Pose>(layout_.blank).resets = as<Pose>(row).resets;  // an empty cell is no reset
  }
  if (layout_.north_east_down) convert_frames(layout_.type, row);
  if (layout_.type == type_of<Gnss>()) {
    extras.complete(as<Gnss>(row));
    check_climb(as<Gnss>(row));
  }
}

void Reader::check_climb(const Gnss& fix) {
  constexpr double kSpanS = 1;
  if (fix.fix < 3 || !std::isfinite(fix.v_world_antenna_mps[2] + fix.altitude_m)) return;
  const double span_s = to_seconds(fix.time_ns) - to_seconds(last_fix_.time_ns);
  if (span_s < kSpanS) return;
  if (span_s < 5 * kSpanS) {
    const double climb_m =
        span_s * (fix.v_world_antenna_mps[2] + last_fix_.v_world_antenna_mps[2]) / 2;
    climb_agreement_m2_ += climb_m * (fix.altitude_m - last_fix_.altitude_m);
    climb_power_m2_ += climb_m * climb_m;
  }
  last_fix_ = fix;
}

Names Reader::remarks() const {
  constexpr double kLeastPowerM2 = 4;
  Names remarks;
  if (of_other_instances_ > 0) {
    remarks.push_back(
        fmt::format("{}: read instance {}, and left out {} rows of others; {}instance picks one",
                    path_.string(), layout_.instance, of_other_instances_, prefix_));
  }
  if (climb_power_m2_ > kLeastPowerM2 && climb_agreement_m2_ < -climb_power_m2_ / 2) {
    remarks.push_back(
        fmt::format("{}: v_z falls when the altitude rises, so it has the wrong sign; {}frame = "
                    "\"{}\" takes the "
                    "velocity as {}",
                    path_.string(), prefix_, layout_.north_east_down ? "enu" : "ned",
                    layout_.north_east_down ? "east, north and up" : "north, east and down"));
  }
  return remarks;
}

void Reader::skip(const std::string& place, const std::string& cause) {
  if (skipped_++ == 0) first_skip_ = place + ": " + cause;
}

std::string Reader::losses() const {
  if (skipped_ == 0) return "";
  return fmt::format("{}; skipped this row{}", first_skip_,
                     skipped_ > 1 ? fmt::format(" and {} more", skipped_ - 1) : "");
}

}  // namespace tb::table
