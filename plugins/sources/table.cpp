#include <tb/source.hpp>
#include <tb/topic.hpp>

#include "../common/camera/calibration.hpp"
#include "../common/log/asides.hpp"
#include "common/table_reader.hpp"

namespace {

/// Reads one channel from a text table.
class Table final : public tb::Source {
 public:
  explicit Table(tb::Setup& setup) {
    const auto path = setup.path("path", "The table");
    tb::Names types = tb::table::type_names();
    types.insert(types.begin(), "auto");
    const tb::table::Options options{
        .channel = setup.text("channel", setup.name(), "Channel to publish"),
        .prefix = "source." + setup.name() + ".",
        .type = setup.choice("type", types, "What it holds; told by the channel or the header"),
        .quaternion = setup.choice("quaternion", {"auto", "xyzw", "wxyz"},
                                   "Order of a quaternion that has no header, or is numbered"),
        .frame = setup.choice("frame", {"auto", "enu", "ned"},
                              "ned also means a forward-right-down body; auto goes by the header"),
        .instance = setup.integer("instance", -1, tb::at_least(-1),
                                  "Whose rows to read, if a column tells; -1 goes by the channel"),
        .columns = setup.table("columns", "Heading or number of a column, as in gyro_x = 2"),
        .units = setup.table("units", "Unit of a field, as in time = 'ms' or gyro = 'deg/s'")};
    reader_ = std::make_unique<tb::table::Reader>(path, options);
    const std::string& name = reader_->channel();
    channel_ = &setup.advertise(name, reader_->type(), tb::log::sensor_of(name),
                                name == "onboard.verdicts" ? TB_CHANNEL_TRUTH : 0);
    topics_ = setup.advertise<tb::Topic>(setup.name() + ".topics");
    topic_ = {.name = tb::Text<256>(path.filename().string()),
              .type = tb::Text<128>(reader_->type()->name),
              .channels = tb::Text<128>(reader_->channel())};
    if (tb::carries<tb::Track>(*channel_)) find_calibration(setup, path);
  }

  static std::uint32_t recognise(const std::filesystem::path& path) {
    const auto survey = tb::table::survey(path);
    if (!survey) return TB_FORMAT_NO;
    // Text logs also have rows of numbers, but each starts with the name of a record.
    const bool starts_with_data = survey->dialect.time(survey->rows.back()[0], 0).has_value();
    return starts_with_data && survey->rows.size() > 10 ? TB_FORMAT_YES : TB_FORMAT_PERHAPS;
  }

 private:
  /// Tracks are in pixels, so they need the camera that a sensor.yaml beside them describes.
  void find_calibration(tb::Setup& setup, const std::filesystem::path& table) {
    const auto file = table.parent_path() / "sensor.yaml";
    if (!std::filesystem::exists(file)) return;
    try {
      calibration_ = tb::camera::read_calibrations(file).by_name.at("cam0");
      calibrations_ = setup.advertise<tb::CameraCalibration>(reader_->channel() + ".calibration");
    } catch (const tb::BadInput& error) {
      caution_ = error.what() + ("; " + reader_->channel() + " has no calibration");
    }
  }

  void start() override {
    if (!caution_.empty()) warn(caution_);
    for (const std::string& assumption : reader_->assumptions()) inform(assumption);
    for (const std::string& warning : reader_->warnings()) warn(warning);
  }

  bool read() override {
    const tb::Message message{channel_, reader_->next(), tb::kNever};
    if (message.data == nullptr) {
      topics_.publish(topic_);
      return false;
    }
    topic_.last_ns = tb::time_of(message);
    if (topic_.count++ == 0) topic_.first_ns = topic_.last_ns;
    if (auto calibration = std::exchange(calibration_, std::nullopt)) {
      calibration->time_ns = topic_.first_ns;
      calibrations_.publish(*calibration);
    }
    host()->publish(host(), &message);
    return true;
  }

  [[nodiscard]] double progress() const override { return reader_->progress(); }

  void finish() override {
    if (const std::string losses = reader_->losses(); !losses.empty()) warn(losses);
    for (const std::string& remark : reader_->remarks()) warn(remark);
  }

  std::unique_ptr<tb::table::Reader> reader_;
  const tb::Channel* channel_ = nullptr;
  tb::Output<tb::Topic> topics_;
  tb::Topic topic_;
  std::optional<tb::CameraCalibration> calibration_;
  tb::Output<tb::CameraCalibration> calibrations_;
  std::string caution_;
};

}  // namespace

TB_PLUGIN(Table, "table", "Reads EuRoC CSV, TUM, or any table with a header or a column map")
