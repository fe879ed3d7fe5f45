#include "layout.hpp"

#include <fmt/format.h>

#include <tb/airspeed.hpp>
#include <tb/imaging.hpp>
#include <tb/onboard.hpp>
#include <tb/samples.hpp>
#include <tb/status.hpp>

namespace tb::table {
namespace {

struct Kind {
  const tb_type* type;
  std::vector<std::byte> blank;
  Names channels;
};

template <class M>
Kind kind(Names channels) {
  const M message{};
  const auto bytes = std::as_bytes(std::span(&message, 1));
  return {type_of<M>(), {bytes.begin(), bytes.end()}, std::move(channels)};
}

const std::vector<Kind>& kinds() {
  static const std::vector<Kind> kKinds{
      // These come first, since `imu*` also matches imu0.status.
      kind<ImuStatus>({"imu0.status", "imu*.status"}),
      kind<GnssStatus>({"gnss0.status", "gnss*.status"}),
      kind<Announcement>({"imu0.announced", "*.announced"}),
      kind<OnboardVerdicts>({"onboard.verdicts"}),
      kind<Imu>({"imu0", "imu*"}),
      kind<Gnss>({"gnss0", "gnss*", "gps*"}),
      kind<Pose>({"vio", "vio*", "odom*", "truth", "mocap*", "pose*", "onboard", "attitude*"}),
      kind<Baro>({"baro0", "baro*"}),
      kind<Mag>({"mag0", "mag*"}),
      kind<Flow>({"flow0", "flow*"}),
      kind<Distance>({"range0", "range*"}),
      kind<Track>({"tracks", "tracks*"}),
      kind<SyncPulse>({"sync", "*sync*"}),
      kind<Airspeed>({"airspeed0", "airspeed*"})};
  return kKinds;
}

bool is_required(const Column& column) {
  return column.field->flags == 0 && column.field->scalar != TB_FIELD_U32;
}

class Planner {
 public:
  Planner(const Survey& survey, const Options& options, std::string place)
      : survey_(survey), options_(options), place_(std::move(place)) {
    for (const std::string& text : survey.header) headings_.push_back(parse_heading(text));
  }

  Layout plan() {
    const Kind& chosen = choose_kind();
    layout_.type = chosen.type;
    layout_.blank = chosen.blank;
    // A table given as a whole log becomes the usual channel for its type.
    layout_.channel = matches("log*", options_.channel) ? chosen.channels[0] : options_.channel;
    std::vector<Column> columns = columns_of(*chosen.type);
    check_keys(columns);
    if (headings_.empty() && options_.columns.empty()) name_by_position(columns);

    const auto time_cell = cell_of("time");
    if (!time_cell && !headings_.empty() && !survey_.rows.empty() && !is_date(survey_.rows[0][0])) {
      refuse_missing("time");
    }
    layout_.time_cell = time_cell.value_or(0);
    layout_.time_power = time_power();
    for (const Column& column : columns) {
      if (const auto cell = cell_of(column.name)) {
        layout_.mappings.push_back({column, *cell, conversion_of(column, *cell)});
      } else if (is_attitude() ? column.name.starts_with('q') : is_required(column)) {
        refuse_missing(column.name);
      }
    }
    return layout_;
  }

 private:
  /// Poses that need a quaternion, and no position.
  [[nodiscard]] bool is_attitude() const {
    return layout_.type == type_of<Pose>() && layout_.channel.starts_with("attitude");
  }

  [[noreturn]] void refuse(const std::string& cause) const {
    throw BadInput(place_ + ": " + cause);
  }

  [[noreturn]] void refuse_missing(const std::string& column) const {
    refuse(
        fmt::format("found no column for {}{}; give its heading or number in {}columns.{}", column,
                    survey_.header.empty() ? "" : " among '" + join(survey_.header, "', '") + "'",
                    options_.prefix, column));
  }

  [[nodiscard]] const Kind& choose_kind() const {
    const auto named = std::ranges::find_if(kinds(), [&](const Kind& it) {
      if (options_.type != "auto") return options_.type == it.type->name;
      return matches_any(it.channels, options_.channel);
    });
    if (named != kinds().end()) return *named;
    for (const Kind& it : kinds()) {
      // With no column that it must have, a type would fit any table.
      if (std::ranges::none_of(columns_of(*it.type), is_required)) continue;
      const bool has_all = std::ranges::all_of(columns_of(*it.type), [&](const Column& column) {
        return !is_required(column) || cell_of(column.name);
      });
      const bool is_pose = it.type == type_of<Pose>();
      const bool usual_width =
          is_pose ? survey_.width >= 8 : it.type == type_of<Imu>() && survey_.width == 7;
      if (has_all || (headings_.empty() && usual_width)) return it;
    }
    refuse(fmt::format("cannot tell what the table holds; set {}type to one of {}", options_.prefix,
                       join(type_names(), ", ")));
  }

  void check_keys(const std::vector<Column>& columns) const {
    Names names{"time"};
    for (const Column& column : columns) names.push_back(column.name);
    const auto check = [&](const char* option, const std::map<std::string, std::string>& entries) {
      for (const auto& [key, value] : entries) {
        if (std::ranges::count(names, key) > 0) continue;
        refuse(fmt::format("{}{}.{}: '{}' has no such field{}", options_.prefix, option, key,
                           layout_.type->name, suggestion(key, names)));
      }
    };
    check("columns", options_.columns);
    for (const Column& column : columns) names.emplace_back(column.field->name);
    check("units", options_.units);
  }

  /// With no header, the cells are the time and then the fields in their own order.
  void name_by_position(const std::vector<Column>& columns) {
    Names names{"time"};
    for (const Column& column : columns) {
      if (column.field->scalar != TB_FIELD_U32 && names.size() < survey_.width)
        names.push_back(column.name);
    }
    if (layout_.type == type_of<Pose>() && survey_.width != 4) {
      if (survey_.width < 8)
        refuse(fmt::format("a pose has 8 columns, but the rows have {}", survey_.width));
      // EuRoC and VINS put w first, with stamps in ns and then the velocity. TUM puts it last.
      const bool like_euroc =
          survey_.width >= 11 && survey_.rows[0][0].find('.') == std::string::npos;
      const std::string usual = like_euroc ? "wxyz" : "xyzw";
      if (options_.quaternion == "auto") {
        layout_.assumptions.push_back(fmt::format(
            "has no header, so its quaternions are taken as {}; {}quaternion settles it", usual,
            options_.prefix));
      }
      names.resize(like_euroc ? 11 : 8);
      if ((options_.quaternion == "auto" ? usual : options_.quaternion) == "wxyz") {
        std::rotate(names.begin() + 4, names.begin() + 7, names.begin() + 8);
      }
    } else if (survey_.width > 2) {
      layout_.assumptions.push_back(
          fmt::format("has no header, so its columns are taken as {}; {}columns settles it",
                      join(names, ", "), options_.prefix));
    }
    for (const std::string& name : names) headings_.push_back({simplified(name), ""});
  }

  [[nodiscard]] std::optional<std::size_t> cell_of(const std::string& column) const {
    if (const auto given = options_.columns.find(column); given != options_.columns.end()) {
      for (std::size_t cell = 0; cell < std::max(survey_.width, headings_.size()); ++cell) {
        const bool named = cell < survey_.header.size() &&
                           (simplified(survey_.header[cell]) == simplified(given->second) ||
                            headings_[cell].name == simplified(given->second));
        if (named || given->second == std::to_string(cell + 1)) return cell;
      }
      refuse(fmt::format("{}columns.{}: there is no column '{}'{}", options_.prefix, column,
                         given->second, suggestion(given->second, survey_.header)));
    }
    std::optional<std::pair<std::size_t, std::size_t>> best;
    for (std::size_t cell = 0; cell < headings_.size(); ++cell) {
      const auto rank = naming_rank(headings_[cell], column);
      if (rank && (!best || *rank < best->first)) best = {*rank, cell};
    }
    return best ? std::optional(best->second) : std::nullopt;
  }

  /// The user's word on the unit, or else the heading's.
  [[nodiscard]] std::optional<Conversion> stated(const std::string& column, const char* field,
                                                 std::size_t cell, const char* si_unit) const {
    std::string unit = cell < headings_.size() ? headings_[cell].unit : "";
    for (const std::string& key : {std::string(field), column}) {
      if (options_.units.contains(key)) unit = options_.units.at(key);
    }
    if (unit.empty()) return {};
    if (const auto found = conversion(unit, si_unit)) return found;
    refuse(fmt::format("cannot read the unit '{}' of {}; set {}units.{} to one of {}", unit, column,
                       options_.prefix, field, join(known_units(si_unit), ", ")));
  }

  [[nodiscard]] Conversion conversion_of(const Column& column, std::size_t cell) const {
    const std::string_view field = column.field->name;
    const bool is_geodetic = field == "latitude" || field == "longitude";
    Conversion to_si =
        stated(column.name, column.field->name, cell, column.field->unit)
            .value_or(
                conversion(is_geodetic ? "deg" : "", column.field->unit).value_or(Conversion{}));
    if (column.field->scalar == TB_FIELD_TIME && cell < headings_.size() &&
        headings_[cell].unit.empty()) {
      to_si.scale = std::pow(10, layout_.time_power - 9);
    }
    return to_si;
  }

  /// The usual step between stamps, and the first stamp, as plain numbers.
  [[nodiscard]] std::pair<double, double> step_and_start() const {
    std::vector<double> stamps;
    for (const Names& row : survey_.rows) {
      if (layout_.time_cell >= row.size()) continue;
      const auto stamp = survey_.dialect.number(row[layout_.time_cell]);
      if (stamp && std::isfinite(*stamp) && (stamps.empty() || *stamp != stamps.back())) {
        stamps.push_back(*stamp);
      }
    }
    std::vector<double> steps;
    for (std::size_t i = 1; i < stamps.size(); ++i)
      steps.push_back(std::abs(stamps[i] - stamps[i - 1]));
    std::ranges::sort(steps);
    return {steps.empty() ? 0 : steps[steps.size() / 2],
            stamps.empty() ? 0 : stamps[stamps.size() / 2]};
  }

  int time_power() {
    if (const auto unit = stated("time", "time", layout_.time_cell, "s")) {
      return static_cast<int>(std::lround(std::log10(unit->scale))) + 9;
    }
    const auto [step, start] = step_and_start();
    for (const int power : {9, 6, 3, 0}) {  // a date in this century
      const double unit_s = std::pow(10, power - 9);
      if (start * unit_s > 9e8 && start * unit_s < 4e9 && step * unit_s < 100) return power;
    }
    const double slowest_s = layout_.type == type_of<Imu>() ? 0.2 : 2.5;
    int power = 9;
    while (power > 0 && step * std::pow(10, power - 9) > slowest_s) power -= 3;
    if (power != 9) {
      layout_.assumptions.push_back(fmt::format(
          "gives no unit of time, so by its rate it is taken as {}; {}units.time settles it",
          known_units("s")[static_cast<std::size_t>(3 - (power / 3))], options_.prefix));
    }
    return power;
  }

  const Survey& survey_;
  const Options& options_;
  std::string place_;
  std::vector<Heading> headings_;
  Layout layout_;
};

}  // namespace

Names type_names() {
  Names names;
  for (const Kind& it : kinds()) names.emplace_back(it.type->name);
  return names;
}

Layout lay_out(const Survey& survey, const Options& options, const std::string& place) {
  return Planner(survey, options, place).plan();
}

}  // namespace tb::table
