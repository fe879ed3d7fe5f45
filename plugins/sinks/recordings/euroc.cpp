#include <fmt/format.h>

#include <tb/airspeed.hpp>
#include <tb/onboard.hpp>
#include <tb/sink.hpp>
#include <tb/status.hpp>

#include "../../common/camera/codec.hpp"
#include "../../common/log/asides.hpp"
#include "../../common/log/euroc_names.hpp"
#include "../../common/log/fact.hpp"
#include "../../common/log/units.hpp"

namespace tb {
namespace {

bool is_tabular(const Channel& it) {
  return carries<Imu>(it) || carries<Pose>(it) || carries<Gnss>(it) || carries<Baro>(it) ||
         carries<Mag>(it) || carries<Distance>(it) || carries<Flow>(it) || carries<Track>(it) ||
         carries<Airspeed>(it);
}

bool is_report(const Channel& it) {
  return carries<OnboardVerdicts>(it) ||
         (log::is_beside_a_sensor(it.name) &&
          (carries<ImuStatus>(it) || carries<GnssStatus>(it) || carries<Announcement>(it)));
}

/// Other tools go by position: EuRoC has a quaternion's w first.
std::vector<Column> columns_for(const Channel& channel) {
  std::vector<Column> columns = columns_of(*channel.type);
  if (carries<Pose>(channel)) std::rotate(&columns[3], &columns[6], &columns[7]);
  return columns;
}

std::string heading_of(const Column& column) {
  static const std::map<std::string, std::string> kEurocNames{{"gyro", "w_RS_S_{} [rad s^-1]"},
                                                              {"accel", "a_RS_S_{} [m s^-2]"},
                                                              {"p", "p_RS_R_{} [m]"},
                                                              {"q", "q_RS_{} []"},
                                                              {"v", "v_RS_R_{} [m s^-1]"}};
  const auto known = kEurocNames.find(column.field->name);
  if (known != kEurocNames.end() && column.field->count > 2) {
    return fmt::format(fmt::runtime(known->second), column.name.back());
  }
  return *column.field->unit == '\0' ? column.name
                                     : fmt::format("{} [{}]", column.name, column.field->unit);
}

std::string yaml_of(const CameraCalibration& camera) {
  const bool is_fisheye = camera.lens == CameraCalibration::kFisheye;
  std::string text = fmt::format(
      "sensor_type: camera\nresolution: [{}, {}]\ncamera_model: pinhole\nintrinsics: [{}, {}]\n"
      "distortion_model: {}\ndistortion_coefficients: [{}]\ntimeshift_cam_imu: {}\n",
      camera.width, camera.height, fmt::join(camera.focal_px, ", "),
      fmt::join(camera.centre_px, ", "), is_fisheye ? "equidistant" : "radial-tangential",
      fmt::join(std::span(camera.distortion).first(camera.distortion[4] == 0 ? 4 : 5), ", "),
      0 - camera.delay_s);
  if (std::isnan(camera.q_imu_camera[0] + camera.p_imu_camera_m[0])) return text;
  text += "T_BS:\n  cols: 4\n  rows: 4\n  data: [";
  const auto axis = [&](const Triple& unit) { return log::rotate(camera.q_imu_camera, unit); };
  for (std::size_t row = 0; row < 3; ++row) {
    text += fmt::format("{}, {}, {}, {},\n         ", axis({1, 0, 0})[row], axis({0, 1, 0})[row],
                        axis({0, 0, 1})[row], camera.p_imu_camera_m[row]);
  }
  return text + fmt::format("0, 0, 0, 1]\nq_BS_xyzw: [{}]\n", fmt::join(camera.q_imu_camera, ", "));
}

/// Saves a run's inputs as a data set.
class Euroc final : public Sink {
 public:
  explicit Euroc(Setup& setup)
      : root_(setup.text("folder", "mav0", "Name of the folder in the run's folder") + '/') {
    setup.subscribe({"channels", {"*"}, "Sensors, truth and calibrations to save"}, nullptr,
                    {.receive = [this](const Message& message) { save(message); },
                     .connect = [this](const Channel& it) { connect(it); }});
  }

 private:
  struct Folder {
    const Channel* channel = nullptr;
    std::string name{};
    std::vector<Column> columns{};
    std::optional<OutputFile> table{};
  };

  void connect(const Channel& it) {
    const std::string name = it.name;
    if (is_report(it)) folders_[it.index] = {&it, name};
    if (name.find('.') != std::string::npos ||
        (name != it.sensor && (it.flags & TB_CHANNEL_TRUTH) == 0))
      return;
    if (is_tabular(it) || carries<Image>(it)) {
      folders_[it.index] = {&it, name == "truth" ? std::string(euroc::kTruthFolder) : name};
    } else {
      left_out_.push_back(name);
    }
  }

  void start() override {
    if (!left_out_.empty())
      warn("a EuRoC folder has no place for " + join(left_out_, ", ") + "; the mcap sink has");
    arrivals_ = create(root_ + std::string(euroc::kArrivalsFile));
    arrivals_.write(std::string(euroc::kArrivalsHeader) + '\n');
  }

  void open(Folder& folder) const {
    const bool is_camera = carries<Image>(*folder.channel);
    std::string header = is_camera ? "#timestamp [ns],filename" : "#timestamp [ns]";
    if (!is_camera) folder.columns = columns_for(*folder.channel);
    for (const Column& column : folder.columns) header += ',' + heading_of(column);
    folder.table = create(root_ + folder.name + "/data.csv");
    folder.table->write(header + '\n');
    if (is_camera) return;
    write_file(folder.name + "/sensor.yaml",
               fmt::format("sensor_type: {}\nT_BS:\n  cols: 4\n  rows: 4\n"
                           "  data: [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]\n",
                           folder.channel->type->name));
  }

  void save(const Message& message) {
    if (carries<CameraCalibration>(*message.channel)) {
      const std::string name = message.channel->name;
      return write_file(name.substr(0, name.find('.')) + "/sensor.yaml",
                        yaml_of(payload<CameraCalibration>(message)));
    }
    if (carries<log::Fact>(*message.channel)) {
      const auto& fact = payload<log::Fact>(message);
      facts_ += fmt::format("{},{}\n", fact.name.view(), fact.value);
      return;
    }
    const auto found = folders_.find(message.channel->index);
    if (found == folders_.end()) return;
    Folder& folder = found->second;
    if (!folder.table) open(folder);
    std::string row = std::to_string(time_of(message));
    if (carries<Image>(*message.channel)) {
      const std::string file = row + ".png";
      write_file(folder.name + "/data/" + file,
                 camera::codec().encode_png(payload<Image>(message)));
      row += ',' + file;
    }
    for (const Column& column : folder.columns) column.append_csv(row += ',', message.data);
    folder.table->write(row + '\n');
    arrivals_.write(
        fmt::format("{},{}\n", std::max(message.arrival_ns, time_of(message)), folder.name));
  }

  void write_file(const std::string& name, std::string_view bytes) const {
    OutputFile file = create(root_ + name);
    file.write(bytes);
    file.close();
  }

  void finish() override {
    for (auto& [index, folder] : folders_) {
      if (folder.table) folder.table->close();
    }
    arrivals_.close();
    if (facts_.empty()) return;
    write_file(std::string(euroc::kFactsFile), std::string(euroc::kFactsHeader) + '\n' + facts_);
  }

  std::string root_;
  std::map<std::uint32_t, Folder> folders_;
  Names left_out_;
  OutputFile arrivals_;
  std::string facts_;
};

}  // namespace
}  // namespace tb

TB_PLUGIN(tb::Euroc, "euroc", "Saves sensors, cameras and truth as a EuRoC folder")
