#include "layout.hpp"

#include <fmt/format.h>

#include <scores/score.hpp>
#include <set>
#include <tb/airspeed.hpp>
#include <tb/imaging.hpp>
#include <tb/onboard.hpp>
#include <tb/samples.hpp>
#include <tb/status.hpp>

#include "extras.hpp"
#include "finder.hpp"
#include "guesses.hpp"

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
      kind<Score>({"gnss0.score", "*.score"}),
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
      : survey_(survey),
        options_(options),
        place_(std::move(place)),
        finder_(survey, options, place_) {}

  Layout plan() {
    const Kind& chosen = choose_kind();
    layout_.type = chosen.type;
    layout_.blank = chosen.blank;
    // A table given as a whole log becomes the usual channel for its type.
    layout_.channel = matches("log*", options_.channel) ? chosen.channels[0] : options_.channel;
    std::vector<Column> columns = columns_of(*chosen.type);
    const std::vector<Column> extras = columns_of(*type_of<Extras>());
    check_keys(columns, extras);
    if (headings().empty() && options_.columns.empty()) name_by_position(columns);

    const auto time_cell = cell_of("time");
    if (!time_cell && !headings().empty() && !survey_.rows.empty() &&
        !is_date(survey_.rows[0][0])) {
      refuse_missing("time");
    }
    layout_.time_cell = time_cell.value_or(0);
    layout_.time_power = time_power();
    layout_.north_east_down = finder_.settle_frame(*chosen.type, columns, layout_.assumptions);
    for (const Column& column : columns) {
      if (is_required(column) && !is_attitude() && !cell_of(column.name))
        refuse_missing(column.name);
    }
    if (chosen.type == type_of<Pose>()) plan_attitude(columns, extras);
    if (chosen.type == type_of<Gnss>()) plan_fix(extras);
    if (const auto cell = cell_of("pressure"); cell && chosen.type == type_of<Baro>()) {
      guess({"pressure"}, [&] { return pressure_unit(survey_, *cell); }, "Pa");
    }
    for (const Column& column : columns) add_mapping(column, layout_.mappings);
    plan_instance(extras);
    name_unused();
    return layout_;
  }

 private:
  void add_mapping(const Column& column, std::vector<Layout::Mapping>& mappings) {
    const auto found = finder_.find(column.name);
    if (!found) return;
    Conversion to_si = conversion_of(column, found->cell);
    to_si.scale *= found->sign;
    mappings.push_back({column, found->cell, to_si});
  }

  void add_extras(const std::vector<Column>& extras, const Names& names) {
    for (const Column& column : extras) {
      if (std::ranges::count(names, column.name) > 0) add_mapping(column, layout_.extras);
    }
  }

  [[nodiscard]] bool has_all(const Names& columns) const {
    return std::ranges::all_of(columns, [this](auto& it) { return cell_of(it).has_value(); });
  }

  /// Gives a unit to those of the columns that state none, and says so unless it is the `usual`
  /// one.
  void guess(const Names& columns, const std::function<const char*()>& unit_of,
             std::string_view usual = "") {
    Names unstated = columns;
    std::erase_if(unstated, [this](auto& it) { return !unit_text(it, it, *cell_of(it)).empty(); });
    if (unstated.empty()) return;
    // They share a unit, so the user need state only the first's.
    if (options_.units.contains(columns[0])) {
      for (const std::string& column : unstated) guessed_[column] = options_.units.at(columns[0]);
      return;
    }
    const char* unit = unit_of();
    for (const std::string& column : unstated) guessed_[column] = unit;
    if (unit == usual) return;
    layout_.assumptions.push_back(fmt::format(
        "gives no unit of {}, so by its values it is taken as {}; {}units.{} settles it",
        join(unstated, ", "), unit, options_.prefix, unstated[0]));
  }

  /// Whether a column has nothing in the first rows, though the one that goes with it has numbers.
  [[nodiscard]] bool is_left_empty(std::size_t cell, std::size_t fellow) const {
    const auto has_numbers = [this](std::size_t at) {
      return std::ranges::any_of(survey_.rows, [&](const Names& row) {
        return at < row.size() && std::isfinite(survey_.dialect.number(row[at]).value_or(kAbsent));
      });
    };
    return !has_numbers(cell) && has_numbers(fellow);
  }

  /// A whole quaternion; or else roll, pitch and yaw; or else a quaternion's vector part.
  void plan_attitude(std::vector<Column>& columns, const std::vector<Column>& extras) {
    const Names angles{"roll", "pitch", "yaw"};
    const bool has_vector = has_all({"q_x", "q_y", "q_z"});
    if (has_vector && cell_of("q_w") && !is_left_empty(*cell_of("q_w"), *cell_of("q_x"))) {
      if (finder_.find("q_w")->is_numbered && options_.quaternion == "auto" &&
          finder_.origin() == Origin::kUnknown) {
        layout_.assumptions.push_back(
            fmt::format("numbers its quaternion, so it is taken as wxyz; {}quaternion settles it",
                        options_.prefix));
      }
      return;
    }
    layout_.lacks_w = has_vector && !has_all(angles);
    if (layout_.lacks_w) {
      layout_.warnings.push_back(
          fmt::format("has no q_w, so the quaternion is completed with one that is not negative; "
                      "if it has such "
                      "a column, name it in {}columns.q_w",
                      options_.prefix));
      return;
    }
    std::erase_if(columns, [](const Column& it) { return it.name.starts_with("q_"); });
    if (has_all(angles)) {
      guess(angles, [&] {
        return angle_unit(survey_, {*cell_of("roll"), *cell_of("pitch"), *cell_of("yaw")});
      });
      add_extras(extras, angles);
    } else if (is_attitude()) {
      refuse_missing(has_vector ? "q_w" : "q_x");
    }
  }

  void plan_fix(const std::vector<Column>& extras) {
    guess(
        {"latitude", "longitude"},
        [&] { return geodetic_unit(survey_, *cell_of("latitude"), *cell_of("longitude")); }, "deg");
    if (guessed_.contains("latitude") && guessed_.at("latitude") == "degE7") {
      const bool is_px4 = finder_.origin() == Origin::kPx4;
      guess({"altitude"}, [&] { return altitude_unit(survey_, *cell_of("altitude"), is_px4); });
    }
    add_extras(extras, {"velocity_valid"});
    if (has_all({"v_x", "v_y"}) || !has_all({"speed", "course"})) return;
    guess({"course"}, [] { return "deg"; }, "deg");
    guess({"speed"}, [] { return "m/s"; }, finder_.origin() == Origin::kUnknown ? "" : "m/s");
    add_extras(extras, {"speed", "course"});
  }

  /// By default, the channel's own number if the first rows have it, or else their lowest.
  void plan_instance(const std::vector<Column>& extras) {
    const auto cell = cell_of("instance");
    if (!cell) return;
    std::set<double> seen;
    for (const Names& row : survey_.rows) {
      const auto number = *cell < row.size() ? survey_.dialect.number(row[*cell]) : std::nullopt;
      if (number && std::isfinite(*number)) seen.insert(*number);
    }
    if (seen.empty()) return;
    add_extras(extras, {"instance"});
    const double own = layout_.channel.empty() ? 0 : layout_.channel.back() - '0';
    layout_.instance = seen.contains(own) ? own : *seen.begin();
    if (options_.instance >= 0) layout_.instance = options_.instance;
  }

  void name_unused() {
    std::set<std::size_t> used{layout_.time_cell};
    for (const auto* mappings : {&layout_.mappings, &layout_.extras}) {
      for (const Layout::Mapping& it : *mappings) used.insert(it.cell);
    }
    Names unused;
    for (std::size_t cell = 0; cell < std::max(survey_.width, survey_.header.size()); ++cell) {
      const bool is_headed = cell < survey_.header.size() && !survey_.header[cell].empty();
      const auto is_filled = [cell](const Names& row) {
        return cell < row.size() && !row[cell].empty();
      };
      if (used.contains(cell) || !(is_headed || std::ranges::any_of(survey_.rows, is_filled)))
        continue;
      unused.push_back(is_headed ? fmt::format("'{:.60}'", survey_.header[cell])
                                 : fmt::format("number {}", cell + 1));
    }
    if (unused.empty()) return;
    layout_.warnings.push_back(
        fmt::format("has columns that are not used: {}; {}columns maps one to a field",
                    join(unused, ", "), options_.prefix));
  }

  [[nodiscard]] const std::vector<Heading>& headings() const { return finder_.headings(); }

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
      const bool is_whole = std::ranges::all_of(columns_of(*it.type), [&](const Column& column) {
        return !is_required(column) || cell_of(column.name);
      });
      const bool is_pose = it.type == type_of<Pose>();
      const bool usual_width =
          is_pose ? survey_.width >= 8 : it.type == type_of<Imu>() && survey_.width == 7;
      if (is_whole || (headings().empty() && usual_width)) return it;
    }
    refuse(fmt::format("cannot tell what the table holds; set {}type to one of {}", options_.prefix,
                       join(type_names(), ", ")));
  }

  void check_keys(const std::vector<Column>& columns, const std::vector<Column>& extras) const {
    Names names{"time"};
    for (const Column& column : extras) names.push_back(column.name);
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
    finder_.name_by_position(names);
  }

  [[nodiscard]] std::optional<std::size_t> cell_of(const std::string& column) const {
    const auto found = finder_.find(column);
    return found ? std::optional(found->cell) : std::nullopt;
  }

  /// The user's word on the unit, or else the heading's, or else our guess. Empty if there is none.
  [[nodiscard]] std::string unit_text(const std::string& column, const std::string& field,
                                      std::size_t cell) const {
    for (const std::string& key : {column, field}) {
      if (options_.units.contains(key)) return options_.units.at(key);
    }
    if (guessed_.contains(column)) return guessed_.at(column);
    return cell < headings().size() ? headings()[cell].unit : "";
  }

  [[nodiscard]] std::optional<Conversion> stated(const std::string& column, const char* field,
                                                 std::size_t cell, const char* si_unit) const {
    const std::string unit = unit_text(column, field, cell);
    if (unit.empty()) return {};
    if (const auto found = conversion(unit, si_unit)) return found;
    refuse(fmt::format("cannot read the unit '{}' of {}; set {}units.{} to one of {}", unit, column,
                       options_.prefix, field, join(known_units(si_unit), ", ")));
  }

  [[nodiscard]] Conversion conversion_of(const Column& column, std::size_t cell) const {
    Conversion to_si =
        stated(column.name, column.field->name, cell, column.field->unit).value_or(Conversion{});
    if (column.field->scalar == TB_FIELD_TIME && cell < headings().size() &&
        headings()[cell].unit.empty()) {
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
  Finder finder_;
  std::map<std::string, std::string> guessed_;  ///< Units, by column.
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
