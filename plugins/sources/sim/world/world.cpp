#include "world.hpp"

#include <set>
#include <tb/draw.hpp>

namespace tb::sim {
namespace {

constexpr int kTerrainCells = 256;
constexpr std::size_t kMostBuildings = 2000;
constexpr double kWallM = 0.2;
// Hills further off than this are drawn as level ground.
constexpr double kFurthestHillM = 6000;

}  // namespace

World::World(Setup& setup, const Mission& mission)
    : random_(Random(setup.seed()).branch("world")),
      relief_m_(setup.number("world.relief", 0, between(0, 500, "m"), "Height of the hills")),
      blank_share_(setup.number("world.blank_walls", 0.2, between(0, 1),
                                "Share of walls and buildings that have no texture")) {
  const std::string kind = setup.choice("world.kind", {"outdoors", "room", "corridor", "city"},
                                        "A corridor runs east from the room to a second one");
  const int count = setup.integer("world.obstacles", 0, between(0, 2000),
                                  "Buildings along the path, or pillars in each room");
  const Vector3 room_m = vector(setup.triple("world.room", {12, 10, 3}, between(1, 500, "m"),
                                             "Length, width and height, centred on home"));
  const auto corridor_m =
      setup.numbers("world.corridor", {60, 2.5}, between(0.5, 5000, "m"), "Length and width", 2);
  const auto own_m = setup.numbers("world.boxes", {}, between(-1e6, 1e6, "m"),
                                   "More obstacles: of each, the low corner and then the high one");
  const City city{
      draw(setup, "world.built_share", {0.9}, between(0, 1), "Of a city's lots; the rest are open"),
      draw(setup, "world.street", {14}, between(1, 100, "m"), "Its least width, along the path"),
      draw(setup, "world.skyline", {45}, between(3, 500, "m"), "The tallest building of a city")};
  indoors_ = kind == "room" || kind == "corridor";
  if (indoors_ && relief_m_ > 0) setup.refuse("world.relief", "a room has a level floor");
  if (indoors_ && mission.height_m() >= room_m.z()) {
    setup.refuse("mission.height", "is above the ceiling, which world.room sets");
  }
  if (relief_m_ > 0) raise_terrain();

  if (own_m.size() % 6 != 0) setup.refuse("world.boxes", "expected six numbers for each box");
  for (std::size_t i = 0; i + 5 < own_m.size(); i += 6) {
    const Vector3 a(&own_m[i]);
    const Vector3 b(&own_m[i + 3]);
    add(a.cwiseMin(b), a.cwiseMax(b));
  }

  if (kind == "city") build_city(city, mission);
  if (!indoors_) {
    const double spread_m = 30 + (3 * mission.height_m());
    scatter(count, 4, mission, [&] {
      const auto& path_m = mission.path_m();
      Vector3 centre_m = path_m[random_.bits() % path_m.size()];
      centre_m += vector({random_.normal(spread_m), random_.normal(spread_m), 0});
      centre_m.z() = ground_m(centre_m.x(), centre_m.y());
      const Vector3 half_m =
          vector({random_.uniform(3, 12), random_.uniform(3, 12), random_.uniform(3, 15)});
      return Box{centre_m - half_m, centre_m + half_m};
    });
    return;
  }
  const bool two_rooms = kind == "corridor";
  for (int room = 0; room < (two_rooms ? 2 : 1); ++room) {
    const double east_m = room * (room_m.x() + corridor_m[0]);
    build_room(room_m, east_m, two_rooms ? corridor_m[1] : 0, room == 0 ? 1 : -1);
    scatter(count, 0.8, mission, [&] {
      const Vector3 foot_m = vector({east_m + (room_m.x() * random_.uniform(-0.5, 0.5)),
                                     room_m.y() * random_.uniform(-0.5, 0.5), 0});
      const Vector3 half_m = vector({random_.uniform(0.1, 0.5), random_.uniform(0.1, 0.5), 0});
      return Box{foot_m - half_m, foot_m + half_m + Vector3(0, 0, room_m.z())};
    });
  }
  if (!two_rooms) return;
  const double from_m = room_m.x() / 2;
  const double to_m = from_m + corridor_m[0];
  const double half_m = corridor_m[1] / 2;
  add({from_m, half_m, 0}, {to_m, half_m + kWallM, room_m.z()});
  add({from_m, -half_m - kWallM, 0}, {to_m, -half_m, room_m.z()});
  add({from_m, -half_m, room_m.z()}, {to_m, half_m, room_m.z() + kWallM});
}

void World::raise_terrain() {
  terrain_ = Tile::noise(kTerrainCells, 64, 4, 0.45F, random_);
  const int half = kTerrainCells / 2;
  for (int y = -half; y < half; ++y) {
    for (int x = -half; x < half; ++x) {
      const double beyond_airfield = std::clamp((std::hypot(x, y) - 2) / 20, 0.0, 1.0);
      terrain_.at(x, y) *= static_cast<float>(relief_m_ * beyond_airfield);
    }
  }
  for (int y = 0; y < kTerrainCells; ++y) {
    for (int x = 0; x < kTerrainCells; ++x) {
      const double rise_m = std::hypot(terrain_.at(x + 1, y) - terrain_.at(x, y),
                                       terrain_.at(x, y + 1) - terrain_.at(x, y));
      steepest_ = std::max(steepest_, rise_m / kCellM);
    }
  }
}

void World::build_city(const City& city, const Mission& mission) {
  constexpr double kLotM = 22;
  constexpr int kRows = 2;  // further from the path, they would be hidden
  const double shift_x_m = random_.uniform(0, kLotM);
  const double shift_y_m = random_.uniform(0, kLotM);
  std::set<std::pair<double, double>> lots;
  for (std::size_t i = 0; i < mission.path_m().size(); i += 10) {
    const Vector3 place = (mission.path_m()[i] / kLotM).array().floor();
    for (int x = -kRows; x <= kRows; ++x) {
      for (int y = -kRows; y <= kRows; ++y) lots.emplace(place.x() + x, place.y() + y);
    }
  }
  for (const auto& [x, y] : lots) {
    if (boxes_.size() >= kMostBuildings) return;
    if (random_.uniform() >= city.built_share) continue;
    Vector3 foot_m((x * kLotM) + shift_x_m, (y * kLotM) + shift_y_m, 0);
    foot_m.z() = ground_m(foot_m.x(), foot_m.y());
    const double height_m = city.skyline_m * random_.uniform(0.25, 1);
    scatter(1, city.street_m / 2, mission, [&] {
      const Vector3 half_m =
          kLotM * vector({random_.uniform(0.2, 0.48), random_.uniform(0.2, 0.48), 0});
      return Box{foot_m - half_m, foot_m + half_m + Vector3(0, 0, height_m)};
    });
  }
}

void World::build_room(const Vector3& size_m, double east_m, double door_m, int door_side) {
  const double x = size_m.x() / 2;
  const double y = size_m.y() / 2;
  const double z = size_m.z();
  add({east_m - x, y, 0}, {east_m + x, y + kWallM, z});
  add({east_m - x, -y - kWallM, 0}, {east_m + x, -y, z});
  add({east_m - x, -y, z}, {east_m + x, y, z + kWallM});
  for (const int side : {-1, 1}) {
    const double west_m = east_m + (side > 0 ? x : -x - kWallM);
    const double gap_m = side == door_side ? std::min(y, door_m / 2) : 0;
    add({west_m, gap_m > 0 ? gap_m : -y, 0}, {west_m + kWallM, y, z});
    if (gap_m > 0) add({west_m, -y, 0}, {west_m + kWallM, -gap_m, z});
  }
}

void World::scatter(int count, double clearance_m, const Mission& mission,
                    const std::function<Box()>& propose) {
  for (int tries = 20 * count; count > 0 && tries > 0; --tries) {
    const Box box = propose();
    const Eigen::AlignedBox3d bounds(box.low_m, box.high_m);
    if (std::ranges::any_of(mission.path_m(), [&](const Vector3& p_m) {
          return bounds.squaredExteriorDistance(p_m) < clearance_m * clearance_m;
        })) {
      continue;
    }
    add(box.low_m, box.high_m);
    --count;
  }
}

void World::add(const Vector3& low_m, const Vector3& high_m) {
  boxes_.push_back({low_m, high_m, static_cast<float>(random_.uniform(0.6, 1.6)),
                    random_.uniform() < blank_share_});
}

double World::to_ground(const Vector3& from_m, const Vector3& direction) const {
  const double fall = -direction.z();
  const double level = fall > 0 && from_m.z() > 0 ? from_m.z() / fall : kNothing;
  if (relief_m_ == 0) return level;
  if (from_m.z() > relief_m_ && fall <= 0) return kNothing;
  const auto clearance_m = [&](double t) {
    return from_m.z() - (t * fall) -
           ground_m(from_m.x() + (t * direction.x()), from_m.y() + (t * direction.y()));
  };
  // Each step is the longest that could not reach the steepest hill, or a few percent of the way.
  const double closing = fall + (steepest_ * direction.head<2>().norm());
  double near = from_m.z() > relief_m_ ? (from_m.z() - relief_m_) / fall : 0;
  double near_m = clearance_m(near);
  while (closing > 0 && near < kFurthestHillM && from_m.z() - (near * fall) <= relief_m_ + 1) {
    double far = near + std::max(near_m / closing, (0.03 * near) + 0.1);
    double far_m = clearance_m(far);
    if (far_m > 0) {
      near = far;
      near_m = far_m;
      continue;
    }
    if (near_m <= 0) return near;
    for (int i = 0; i < 2; ++i) {
      const double between = near + ((far - near) * near_m / (near_m - far_m));
      const double between_m = clearance_m(between);
      (between_m > 0 ? near : far) = between;
      (between_m > 0 ? near_m : far_m) = between_m;
    }
    return near + ((far - near) * near_m / (near_m - far_m));
  }
  return std::max(level, near);
}

double World::cast(const Vector3& from_m, const Vector3& direction) const {
  double nearest = to_ground(from_m, direction);
  const Vector3 inverse = direction.cwiseInverse();
  for (const Box& box : boxes_) nearest = std::min(nearest, box.entry(from_m, inverse));
  return nearest;
}

}  // namespace tb::sim
