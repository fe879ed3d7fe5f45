#include "finder.hpp"

#include <fmt/format.h>

#include <tb/samples.hpp>

namespace tb::table {
namespace {

const Names kEast{"east", "e"};
const Names kNorth{"north", "n"};
const Names kUp{"up", "u"};
const Names kDown{"down", "d"};

}  // namespace

Finder::Finder(const Survey& survey, const Options& options, std::string place)
    : survey_(&survey),
      options_(&options),
      place_(std::move(place)),
      origin_(origin_of(survey)),
      headings_(headings_of(survey, origin_)) {}

void Finder::name_by_position(const Names& columns) {
  for (const std::string& name : columns) headings_.push_back({simplified(name), ""});
}

bool Finder::settle_frame(const tb_type& type, const std::vector<Column>& columns,
                          Names& assumptions) {
  north_east_down_ = options_->frame == "ned";
  const bool has_axes =
      std::ranges::any_of(columns, [](auto& it) { return it.name.ends_with("_z"); });
  // Whoever maps the axes by hand has chosen the frame with that.
  const bool is_mapped =
      std::ranges::any_of(options_->columns, [](auto& it) { return it.first.ends_with("_x"); });
  if (options_->frame != "auto" || !has_axes || is_mapped) return north_east_down_;
  std::string sign;
  if (origin_ != Origin::kUnknown) {
    sign = fmt::format("{} headings", name_of(origin_));
  } else if (&type == type_of<Pose>() && !named("p", {"z"}) && named("p", kDown)) {
    sign = "a position that counts down";
  } else if (&type == type_of<Gnss>() && std::ranges::count(survey_->header, "VZ") > 0 &&
             !named("v", {"x"}) && !named("v", kEast)) {
    sign = "ArduPilot's VZ";
  }
  if (sign.empty()) return false;
  assumptions.push_back(
      fmt::format("has {}, so its frames are taken as north-east-down and forward-right-down; "
                  "{}frame settles it",
                  sign, options_->prefix));
  return north_east_down_ = true;
}

std::size_t Finder::given_cell(const std::string& column) const {
  const std::string& given = options_->columns.at(column);
  const Names& header = survey_->header;
  for (std::size_t cell = 0; cell < std::max(survey_->width, headings_.size()); ++cell) {
    const bool is_named =
        cell < header.size() && (simplified(header[cell]) == simplified(given) ||
                                 parse_heading(header[cell]).name == simplified(given));
    if (is_named || given == std::to_string(cell + 1)) return cell;
  }
  throw BadInput(fmt::format("{}: {}columns.{}: there is no column '{}'{}", place_,
                             options_->prefix, column, given, suggestion(given, header)));
}

std::optional<std::size_t> Finder::named(const std::string& field, const Names& parts) const {
  std::optional<std::pair<std::size_t, std::size_t>> best;
  for (const std::string& part : parts) {
    for (std::size_t cell = 0; cell < headings_.size(); ++cell) {
      const auto rank = naming_rank(headings_[cell], field, part);
      if (rank && (!best || *rank < best->first)) best = {*rank, cell};
    }
  }
  return best ? std::optional(best->second) : std::nullopt;
}

std::optional<Finder::Found> Finder::by_direction(const std::string& field, char axis) const {
  if (field != "p" && field != "v") return {};
  const auto east = named(field, kEast);
  const auto north = named(field, kNorth);
  if (!east || !north) return {};
  if (axis != 'z') return Found{(axis == 'x') == north_east_down_ ? *north : *east};
  const double up = north_east_down_ ? -1 : 1;
  if (const auto cell = named(field, kDown)) return Found{*cell, -up};
  if (const auto cell = named(field, kUp)) return Found{*cell, up};
  return {};
}

std::optional<Finder::Found> Finder::by_number(const std::string& field, char axis) const {
  std::string_view order = "xyz";
  if (field == "q") order = options_->quaternion == "xyzw" ? "xyzw" : "wxyz";
  // Only a quaternion may count from 1: `acc1` to `acc3` could as well be three sensors.
  const std::size_t first = field == "q" && !named(field, {"0"}) ? 1 : 0;
  std::optional<Found> found;
  for (std::size_t i = 0; i < order.size(); ++i) {
    const auto cell = named(field, {std::to_string(first + i)});
    if (!cell) return {};
    if (order[i] == axis) found = Found{*cell, 1, true};
  }
  return found;
}

std::optional<Finder::Found> Finder::find(const std::string& column) const {
  if (options_->columns.contains(column)) return Found{given_cell(column)};
  const bool has_axis = column.size() > 2 && column[column.size() - 2] == '_';
  const std::string field = has_axis ? column.substr(0, column.size() - 2) : column;
  if (const auto cell = named(field, {has_axis ? column.substr(column.size() - 1) : ""}))
    return Found{*cell};
  if (!has_axis) return {};
  const auto found = by_direction(field, column.back());
  return found ? found : by_number(field, column.back());
}

}  // namespace tb::table
