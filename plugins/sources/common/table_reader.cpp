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
    : path_(path), lines_(path), north_east_down_(options.north_east_down) {
  auto found = survey(path);
  if (!found) throw BadInput(path.string() + ": has no rows of numbers in its first 400 lines");
  survey_ = std::move(*found);
  const std::size_t line = survey_.header.empty() ? survey_.first_data_line : survey_.header_line;
  layout_ = lay_out(survey_, options, fmt::format("{}:{}", path.string(), line));
  for (std::string& assumption : layout_.assumptions) assumption.insert(0, path.string() + " ");
  has_ahead_ = read_row(ahead_);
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
    const std::string cause = fill(row);
    if (cause.empty()) {
      if (north_east_down_) convert_frames(layout_.type, row);
      return true;
    }
    skip(lines_.place(), cause);
  }
  return false;
}

std::string Reader::fill(Row& row) const {
  const auto cell = [&](std::size_t index) { return index < cells_.size() ? cells_[index] : ""; };
  const auto complaint = [](const std::string& name, std::string_view text) {
    if (text.empty()) return name + " is missing";
    return fmt::format("{} is '{:.40}', which cannot be read", name, text);
  };
  if (!lines_.line_was_ended() && cells_.size() < survey_.width) return "the file ends in mid-row";
  row = layout_.blank;
  const auto time_ns = survey_.dialect.time(cell(layout_.time_cell), layout_.time_power);
  if (!time_ns) return complaint("time", cell(layout_.time_cell));
  as<Time>(row) = *time_ns;

  for (const auto& [column, index, to_si] : layout_.mappings) {
    const std::string_view text = cell(index);
    if (text.empty() && column.field->flags == TB_FIELD_OPTIONAL) continue;
    if (column.field->scalar == TB_FIELD_TIME) {
      const auto other_ns =
          survey_.dialect.time(text, static_cast<int>(std::lround(std::log10(to_si.scale))) + 9);
      if (!other_ns) return complaint(column.name, text);
      std::memcpy(&row[column.offset], &*other_ns, sizeof(Time));
    } else if (const auto value = survey_.dialect.number(text)) {
      column.write(row.data(), (to_si.scale * *value) + to_si.shift);
    } else {
      return complaint(column.name, text);
    }
  }
  return "";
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
