#include <tb/buffer.hpp>
#include <tb/estimate.hpp>
#include <tb/imaging.hpp>
#include <tb/vehicle.hpp>

#include "flight.hpp"

namespace tb::test {
namespace {

struct Frame {
  Time time_ns;
  std::vector<double> values;
};

void film(Rig& rig, std::vector<Frame>& frames) {
  rig.listen<Image>("cam0", [&frames](const Image& image) {
    const auto keep = [&](auto pixels) {
      frames.push_back({image.time_ns, {pixels.begin(), pixels.end()}});
    };
    image.bits == 8 ? keep(elements<std::uint8_t>(image.pixels))
                    : keep(elements<std::uint16_t>(image.pixels));
  });
}

/// The textbook models, written apart from the simulator's.
Eigen::Vector2d predict(const CameraCalibration& camera, const Pose& pose,
                        const Vector3& p_world_m) {
  const Vector3 p_body =
      quaternion(pose.q_frame_body).conjugate() * (p_world_m - vector(pose.p_frame_body_m));
  const Vector3 p =
      quaternion(camera.q_imu_camera).conjugate() * (p_body - vector(camera.p_imu_camera_m));
  const auto [k1, k2, p1, p2, k3] = camera.distortion;
  const double x = p.x() / p.z();
  const double y = p.y() / p.z();
  const double r = std::hypot(x, y);
  const double bent = camera.lens == CameraCalibration::kFisheye ? std::atan(r) : r;
  const double gain = bent / r * (1 + (k1 * std::pow(bent, 2)) + (k2 * std::pow(bent, 4)));
  return {(camera.focal_px[0] * ((gain * x) + (2 * p1 * x * y) + (p2 * ((r * r) + (2 * x * x))))) +
              camera.centre_px[0],
          (camera.focal_px[1] * ((gain * y) + (p1 * ((r * r) + (2 * y * y))) + (2 * p2 * x * y))) +
              camera.centre_px[1]};
}

/// Of the pixels that are far from the frame's darkest.
Eigen::Vector2d centroid(const Frame& frame, int width) {
  const auto [low, high] = std::ranges::minmax(frame.values);
  Vector3 sum = Vector3::Zero();
  for (int i = 0; i < std::ssize(frame.values); ++i) {
    const int row = i / width;
    if (frame.values[i] > (low + high) / 2) sum += Vector3(i % width, row, 1);
  }
  return sum.hnormalized();
}

const char* const kLookingDown = R"(
  duration = 16.1
  sensors = ["cam0"]
  mission = {kind = "circle", radius = 2, speed = 1.5, height = 20, yaw = "fixed"}
  wait = 0
  wind.speed = 3
  [source.sim.cam0]
  rate = 0.125
  width = 328
  height = 250
  focal = 200
  rotation = [0.1, 1.4, 0.3]
  lever_arm = [0.3, -0.2, 0]
  noise = 0
)";

TEST(SimulatedCamera, AMarkOnTheGroundLandsOnItsPredictedPixel) {
  for (const std::string lens : {"distortion = [-0.28, 0.07, 0.004, -0.003]",
                                 "lens = 'fisheye'\ndistortion = [0.05, -0.01]"}) {
    Flight flight(kLookingDown + lens);
    flight.set("source.sim.world.grain=0").set("source.sim.world.photo_width=102.4");
    // Cells of 0.1 m, counted from the bottom left: a white square about (5, 6) m, and its mirrors.
    std::vector<std::uint8_t> pixels(1024 * 1024, 40);
    for (int y = 55; y < 65; ++y) std::fill_n(&pixels[((1023 - y) * 1024) + 45], 10, 255);
    const Buffer photo(std::move(pixels));
    flight.feed<Image>("photo", {{0, 1024, 1024, 1, 8, photo.view()}});
    std::vector<Frame> frames;
    film(flight, frames);
    const auto& calibration = flight.collect<CameraCalibration>("cam0.calibration");
    const auto& truth = flight.collect<Pose>("truth");
    flight.fly();
    ASSERT_EQ(calibration.size(), 1);
    Frame frame = frames.back();
    const Eigen::Vector2d predicted = predict(calibration[0], at(truth, frame.time_ns), {5, 6, 0});
    ASSERT_TRUE(
        Eigen::AlignedBox2d(Eigen::Vector2d(9, 9), Eigen::Vector2d(319, 241)).contains(predicted))
        << predicted;
    const double dark = std::ranges::min(frame.values);
    for (int i = 0; i < std::ssize(frame.values); ++i) {
      if ((Eigen::Vector2i(i % 328, i / 328).cast<double>() - predicted).norm() > 25)
        frame.values[i] = dark;
    }
    EXPECT_GT((predicted - Eigen::Vector2d(164, 125)).norm(), 40)
        << "far enough out to be distorted";
    EXPECT_LT((centroid(frame, 328) - predicted).norm(), 0.25) << lens;
  }
}

TEST(SimulatedCamera, ABoxLandsOnItsPredictedPixel) {
  const auto shoot = [](const std::string& boxes, Eigen::Vector2d& predicted) {
    Flight flight(std::string(kLookingDown) +
                  "distortion = [-0.28, 0.07]\nband = 'thermal'\nthermal_lag = 0");
    flight.set("source.sim.world.boxes=" + boxes);
    flight.set("source.sim.world.sun_elevation=0.1").set("source.sim.world.relief=10");
    std::vector<Frame> frames;
    film(flight, frames);
    const auto& calibration = flight.collect<CameraCalibration>("cam0.calibration");
    const auto& truth = flight.collect<Pose>("truth");
    flight.fly();
    predicted = predict(calibration.at(0), at(truth, frames.back().time_ns), {3, 1, 10});
    return frames.back();
  };
  Eigen::Vector2d predicted;
  Frame changed = shoot("[2.7, 0.7, 9.99, 3.3, 1.3, 10]", predicted);
  const Frame empty = shoot("[]", predicted);
  for (std::size_t i = 0; i < empty.values.size(); ++i)
    changed.values[i] = changed.values[i] != empty.values[i] ? 1 : 0;
  EXPECT_LT((centroid(changed, 328) - predicted).norm(), 0.4);
}

double roughness(const Frame& frame) {
  double sum = 0;
  for (std::size_t i = 1; i < frame.values.size(); ++i)
    sum += std::abs(frame.values[i] - frame.values[i - 1]);
  return sum / static_cast<double>(frame.values.size());
}

TEST(SimulatedCamera, ALongExposureBlursAMovingCameraOnly) {
  const auto shoot = [](const std::string& exposure) {
    Flight flight(kLookingDown + ("exposure = " + exposure));
    flight.set("source.sim.mission.radius=3").set("source.sim.mission.speed=3");
    std::vector<Frame> frames;
    film(flight, frames);
    flight.fly();
    return frames;
  };
  const auto brief = shoot("0");
  const auto slow = shoot("0.08");
  EXPECT_EQ(slow.at(0).values, brief.at(0).values);
  EXPECT_LT(roughness(slow.back()), 0.7 * roughness(brief.back()));
}

TEST(SimulatedCamera, AThermalOneFreezesForACorrectionThatClearsItsPattern) {
  Flight flight(R"(
    duration = 10
    wait = 100
    fly_on = "estimate"
    sensors = ["cam0"]
    cam0 = {band = "thermal", rate = 10, width = 64, height = 48, contrast = 0, pattern_growth = 5, flat_field_interval = 6})");
  flight.feed<Estimate>("main.estimate", {});
  flight.feed<FlatFieldRequest>("requests",
                                {{ms(1050), Text<48>("cam1")}, {ms(2050), Text<48>("cam0")}});
  std::vector<Frame> frames;
  film(flight, frames);
  flight.fly();
  std::vector<std::size_t> frozen;
  for (std::size_t i = 1; i < frames.size(); ++i) {
    if (frames[i].values == frames[i - 1].values) frozen.push_back(i);
  }
  EXPECT_THAT(frozen, testing::ElementsAre(21, 22, 23, 24, 25, 86, 87, 88, 89, 90));
  EXPECT_GT(roughness(frames[85]), 5 * roughness(frames[91]));
}

}  // namespace
}  // namespace tb::test
