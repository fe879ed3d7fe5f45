#include "calibration.hpp"

#include <fmt/format.h>

#include <tb/lines.hpp>

#include "../log/rigid.hpp"

#if TB_HAS_YAML
#include <yaml-cpp/yaml.h>
#endif

namespace tb::camera {

#if TB_HAS_YAML
namespace {

constexpr std::size_t kLargestFile = 1U << 20U;

using Numbers = std::vector<double>;

[[noreturn]] void refuse(const YAML::Node& node, const std::string& cause) {
  throw YAML::Exception(node.Mark(), cause);
}

Numbers numbers(const YAML::Node& parent, const char* key, std::size_t least, std::size_t most) {
  const YAML::Node node = parent[key];
  if (!node) refuse(parent, fmt::format("'{}' is missing", key));
  // A matrix is a list of rows for Kalibr, and flat under `data` for EuRoC.
  const YAML::Node list = node.IsMap() && node["data"] ? node["data"] : node;
  Numbers values;
  for (std::size_t i = 0; list.IsSequence() && i < list.size() && values.size() <= most; ++i) {
    const auto row = list[i].IsSequence() ? list[i].as<Numbers>() : Numbers{list[i].as<double>()};
    values.insert(values.end(), row.begin(), row.end());
  }
  if (values.size() < least || values.size() > most ||
      !std::ranges::all_of(values, [](double value) { return std::isfinite(value); })) {
    refuse(node, fmt::format("'{}' must be a list of {} numbers", key, most));
  }
  return values;
}

/// Of a row-major 4 by 4 transform, from the largest of the four squares.
Xyzw quaternion_of(const Numbers& t) {
  const auto r = [&t](std::size_t row, std::size_t column) { return t[(4 * row) + column]; };
  const std::array<Xyzw, 4> products{Xyzw{1 + r(0, 0) - r(1, 1) - r(2, 2), r(0, 1) + r(1, 0),
                                          r(0, 2) + r(2, 0), r(2, 1) - r(1, 2)},
                                     Xyzw{r(0, 1) + r(1, 0), 1 - r(0, 0) + r(1, 1) - r(2, 2),
                                          r(1, 2) + r(2, 1), r(0, 2) - r(2, 0)},
                                     Xyzw{r(0, 2) + r(2, 0), r(1, 2) + r(2, 1),
                                          1 - r(0, 0) - r(1, 1) + r(2, 2), r(1, 0) - r(0, 1)},
                                     Xyzw{r(2, 1) - r(1, 2), r(0, 2) - r(2, 0), r(1, 0) - r(0, 1),
                                          1 + r(0, 0) + r(1, 1) + r(2, 2)}};
  std::size_t best = 0;
  for (std::size_t i = 1; i < 4; ++i) best = products[i][i] > products[best][best] ? i : best;
  Xyzw q = products[best];
  const double norm = std::hypot(std::hypot(q[0], q[1]), std::hypot(q[2], q[3]));
  for (double& part : q) part /= norm;
  return q;
}

void read_mount(const YAML::Node& node, CameraCalibration& camera) {
  const char* forward = node["T_BS"] ? "T_BS" : "T_imu_cam";
  if (node[forward]) {
    const Numbers t = numbers(node, forward, 12, 16);
    camera.p_imu_camera_m = {t[3], t[7], t[11]};
    camera.q_imu_camera = quaternion_of(t);
  } else if (node["T_cam_imu"]) {
    const Numbers t = numbers(node, "T_cam_imu", 12, 16);
    const auto [x, y, z, w] = quaternion_of(t);
    camera.q_imu_camera = {-x, -y, -z, w};
    for (std::size_t i = 0; i < 3; ++i) {
      camera.p_imu_camera_m[i] = -(t[i] * t[3]) - (t[4 + i] * t[7]) - (t[8 + i] * t[11]);
    }
  }
  // Our own folders also hold the quaternion, which a matrix does not give back to the last bit.
  if (node["q_BS_xyzw"])
    std::ranges::copy(numbers(node, "q_BS_xyzw", 4, 4), camera.q_imu_camera.begin());
  // Kalibr's t_imu = t_cam + shift.
  if (node["timeshift_cam_imu"]) camera.delay_s = 0 - node["timeshift_cam_imu"].as<double>();
}

/// `T_cn_cnm1` takes points from the camera before into this one. Along it, a camera with no mount
/// gets one from a neighbour.
void chain_mounts(const YAML::Node& root, std::map<std::string, CameraCalibration>& cameras) {
  const auto carry = [&](std::size_t from, std::size_t to) {
    const CameraCalibration& known = cameras.at(fmt::format("cam{}", from));
    CameraCalibration& camera = cameras.at(fmt::format("cam{}", to));
    const YAML::Node later = root[fmt::format("cam{}", std::max(from, to))];
    if (!later["T_cn_cnm1"] || std::isnan(known.q_imu_camera[3]) ||
        !std::isnan(camera.q_imu_camera[3])) {
      return;
    }
    const Numbers t = numbers(later, "T_cn_cnm1", 12, 16);
    const log::Rigid T_later_earlier{{t[3], t[7], t[11]}, quaternion_of(t)};
    const log::Rigid T_imu_camera = log::Rigid{known.p_imu_camera_m, known.q_imu_camera} *
                                    (from < to ? T_later_earlier.inverse() : T_later_earlier);
    camera.p_imu_camera_m = T_imu_camera.p_m;
    camera.q_imu_camera = T_imu_camera.q;
  };
  for (std::size_t i = 1; i < cameras.size(); ++i) carry(i - 1, i);
  for (std::size_t i = cameras.size() - 1; i > 0; --i) carry(i, i - 1);
}

CameraCalibration camera_of(const YAML::Node& node) {
  if (const auto model = node["camera_model"].as<std::string>("pinhole"); model != "pinhole") {
    refuse(node["camera_model"], fmt::format("the camera model is '{}', not pinhole", model));
  }
  const Numbers size = numbers(node, "resolution", 2, 2);
  const Numbers k = numbers(node, "intrinsics", 4, 4);
  if (std::min({size[0], size[1], k[0], k[1]}) <= 0 || std::max(size[0], size[1]) > 1e6) {
    refuse(node["resolution"], "the resolution or a focal length is out of range");
  }
  CameraCalibration camera{.width = static_cast<std::uint32_t>(size[0]),
                           .height = static_cast<std::uint32_t>(size[1]),
                           .focal_px = {k[0], k[1]},
                           .centre_px = {k[2], k[3]}};
  const auto lens = node["distortion_model"].as<std::string>("radtan");
  if (lens == "equidistant" || lens == "equi" || lens == "fisheye") {
    camera.lens = CameraCalibration::kFisheye;
  } else if (lens != "radtan" && lens != "radial-tangential" && lens != "plumb_bob" &&
             lens != "none") {
    refuse(node["distortion_model"],
           fmt::format("the distortion model is '{}', not radtan, equidistant or none", lens));
  }
  for (const char* key : {"distortion_coefficients", "distortion_coeffs"}) {
    if (node[key]) std::ranges::copy(numbers(node, key, 0, 5), camera.distortion.begin());
  }
  read_mount(node, camera);
  return camera;
}

std::string text_of(const std::filesystem::path& path) {
  std::string text;
  LineReader lines(path);
  while (const auto line = lines.next()) {
    if (!line->starts_with("%YAML")) text += *line;  // OpenCV's `%YAML:1.0` is no YAML
    text += '\n';
    if (text.size() > kLargestFile)
      throw BadInput(lines.place() + ": it is over the limit of 1 MiB");
  }
  return text;
}

}  // namespace

Calibrations read_calibrations(const std::filesystem::path& path, const std::string& lone) {
  try {
    const YAML::Node root = YAML::Load(text_of(path));
    if (root.IsMap() && root["intrinsics"]) return {{{lone, camera_of(root)}}};
    Calibrations cameras;
    for (std::string name = "cam0"; root.IsMap() && root[name];) {
      cameras.by_name[name] = camera_of(root[name]);
      if (const auto topic = root[name]["rostopic"].as<std::string>(""); !topic.empty())
        cameras.topics[name] = topic;
      name = "cam" + std::to_string(cameras.by_name.size());
    }
    if (cameras.by_name.empty())
      refuse(root, "it describes no camera: it has no 'cam0' or 'intrinsics'");
    chain_mounts(root, cameras.by_name);
    return cameras;
  } catch (const YAML::Exception& error) {
    throw BadInput(
        fmt::format("{}:{}: {}", path.string(), std::max(error.mark.line, 0) + 1, error.msg));
  }
}
#else
Calibrations read_calibrations(const std::filesystem::path& path, const std::string& /*lone*/) {
  throw BadInput(path.string() + ": calibration files need a build with yaml-cpp");
}
#endif

Calibrations given_calibrations(Setup& setup, const std::string& lone) {
  const auto path = setup.path("calibration", "A Kalibr camchain or a EuRoC sensor.yaml", false);
  return path.empty() ? Calibrations{} : read_calibrations(path, lone);
}

}  // namespace tb::camera
