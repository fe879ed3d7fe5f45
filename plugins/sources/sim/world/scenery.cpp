#include "scenery.hpp"

#include <numbers>
#include <tb/buffer.hpp>
#include <tb/draw.hpp>

namespace tb::sim {
namespace {

constexpr int kSide = 1024;

/// Fields, tracks and clumps of trees.
Tile paint_land(Random random) {
  Tile land = Tile::noise(kSide, 256, 32, 0.7F, random);
  land.strew(150, 30, 120, 0.6F, random);
  for (int i = 0; i < 10; ++i) {
    const Triple road{random.uniform(0, kSide), random.uniform(0, kSide), random.uniform(0, 7)};
    land.paint(road[0], road[1], 300, 4, road[2], 1, 0.8F);
  }
  land.strew(9000, 1.5, 12, 0.4F, random);
  const Tile woods = Tile::noise(kSide, 128, 32, 0.6F, random);
  const Tile leaves = Tile::noise(kSide, 16, 1, 0.8F, random);
  for (int y = 0; y < kSide; ++y) {
    for (int x = 0; x < kSide; ++x) {
      const float trees =
          std::clamp(8 * (woods.at(x, y) + (0.6F * leaves.at(x, y)) - 0.3F), 0.F, 1.F);
      land.at(x, y) =
          std::lerp(0.3F + (0.2F * land.at(x, y)), 0.1F, trees) * (1 + (0.5F * leaves.at(x, y)));
    }
  }
  return land;
}

Tile paint_clutter(int side, int count, float opacity, Random random) {
  Tile clutter = Tile::noise(side, 64, 1, 0.8F, random);
  clutter.strew(count, 2, 40, opacity, random);
  return clutter;
}

/// Rows of windows, some of them missing, on a stained wall.
Tile paint_facade(Random random) {
  Tile facade = paint_clutter(kSide / 2, 300, 0.3F, random);
  for (int y = 32; y < facade.side(); y += 64) {
    for (int x = 32; x < facade.side(); x += 64) {
      const auto shade = static_cast<float>(random.uniform(-1, -0.4));
      if (random.uniform() < 0.8) facade.paint(x, y, 16, 13, 0, shade, 0.9F);
    }
  }
  return facade;
}

float linear_grey(const Image& photo, std::size_t x, std::size_t y) {
  float sum = 0;
  for (std::size_t c = 0; c < photo.channels; ++c) {
    const std::size_t i = (((y * photo.width) + x) * photo.channels) + c;
    sum += static_cast<float>(photo.bits == 8 ? elements<std::uint8_t>(photo.pixels)[i]
                                              : elements<std::uint16_t>(photo.pixels)[i]);
  }
  return sum * sum;
}

}  // namespace

Scenery::Scenery(Setup& setup, bool indoors)
    : random_(Random(setup.seed()).branch("scenery")),
      indoors_(indoors),
      cover_(static_cast<float>(
          draw(setup, "world.clouds", {0.5}, between(0, 1), "Share of the sky"))),
      cloud_darkness_(static_cast<float>(draw(setup, "world.cloud_darkness", {0.3}, between(0, 1),
                                              "At 1, thick cloud is darker than the ground"))),
      visibility_m_(
          static_cast<float>(draw(setup, "world.visibility", {15000}, between(1, 1e9, "m"),
                                  "Distance at which haze halves the contrast"))),
      grain_(static_cast<float>(setup.number("world.grain", 0.7, between(0, 1),
                                             "Contrast of the ground's fine texture"))),
      photo_width_m_(setup.number("world.photo_width", 200, between(0.1, 1e5, "m"),
                                  "Ground that the shorter side of the channel `photo` covers")) {
  const double elevation_rad =
      draw(setup, "world.sun_elevation", {0.7}, between(0.1, 1.57, "rad"), "Above the horizon");
  const double azimuth_rad =
      draw(setup, "world.sun_direction", {-std::numbers::pi, std::numbers::pi},
           between(-7, 7, "rad"), "Anticlockwise from east");
  to_sun_ = from_roll_pitch_yaw({0, -elevation_rad, azimuth_rad}) * Vector3::UnitX();
  setup.subscribe(
      {.key = nullptr, .fallback = {"photo"}, .flags = TB_READ_FEEDBACK | TB_READ_OPTIONAL},
      type_of<Image>(),
      {[this](const Message& message) { take_photo(payload<Image>(message)); },
       [this](const Channel& /*channel*/) { awaits_photo_ = true; }});
}

/// Its central square, mirrored so that it repeats without a seam.
void Scenery::take_photo(const Image& photo) {
  if (!std::exchange(awaits_photo_, false)) return;
  if (photo.pixels.size == 0 || (photo.bits != 8 && photo.bits != 16) ||
      photo.pixels.size !=
          std::uint64_t{photo.width} * photo.height * photo.channels * photo.bits / 8) {
    throw BadInput("photo: its pixels do not match its size");
  }
  const std::size_t square = std::min(photo.width, photo.height);
  const int side = static_cast<int>(std::min<std::size_t>(std::bit_ceil(square), 2 * kSide));
  Tile land(2 * side);
  double sum = 0;
  for (int y = 0; y < side; ++y) {
    for (int x = 0; x < side; ++x) {
      sum += land.at(x, y) = linear_grey(photo, ((photo.width - square) / 2) + (x * square / side),
                                         ((photo.height + square) / 2) - 1 - (y * square / side));
    }
  }
  const auto gain = static_cast<float>(0.3 * side * side / std::max(sum, 1.0));
  for (int y = 0; y < side; ++y) {
    for (int x = 0; x < side; ++x) {
      land.at(-1 - x, y) = land.at(x, -1 - y) = land.at(-1 - x, -1 - y) = land.at(x, y) *= gain;
    }
  }
  land_ = Texture(std::move(land), photo_width_m_ / side);
  has_land_ = true;
}

bool Scenery::prepare() {
  if (awaits_photo_) return false;
  if (std::exchange(painted_, true)) return true;
  if (!has_land_ && !indoors_) land_ = Texture(paint_land(random_.branch("land")), 0.45);
  has_land_ |= !indoors_;
  detail_ =
      Texture(paint_clutter(kSide, 12000, 0.5F, random_.branch("detail")), indoors_ ? 0.007 : 0.02);
  facade_ = indoors_ ? Texture(paint_clutter(kSide, 1500, 0.7F, random_.branch("facade")), 0.01)
                     : Texture(paint_facade(random_.branch("facade")), 0.05);
  Random weather = random_.branch("clouds");
  clouds_ = Texture(Tile::noise(kSide, 128, 2, 0.6F, weather), 16);
  return true;
}

}  // namespace tb::sim
