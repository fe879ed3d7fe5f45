#include "sensor.hpp"

#include "../../common/camera/calibration.hpp"
#include "../../common/camera/files.hpp"
#include "../../common/log/bytes.hpp"
#include "../../common/log/words.hpp"
#include "../common/table_reader.hpp"

namespace tb::euroc {
namespace {

namespace fs = std::filesystem;

class Table final : public Sensor {
 public:
  Table(log::Contents& contents, const fs::path& folder, const log::Role& role)
      : log_(&contents),
        rows_(folder / "data.csv", {.channel = role.family, .prefix = "the table source's "}),
        stream_(&contents.stream(role, rows_.type())),
        tally_(&contents.topic(role.topic, rows_.type()->name)),
        row_(rows_.next()) {
    if (role.family == "truth") return;  // which always has biases that are of no use
    for (const std::string& warning : rows_.warnings()) contents.caution(warning);
  }

  [[nodiscard]] Time time_ns() const override {
    return row_ == nullptr ? kNever : log::load<Time>(static_cast<const char*>(row_));
  }

  void emit(Time arrival_ns) override {
    tally_->add(time_ns());
    log_->take(*stream_, row_, arrival_ns, {});
    row_ = rows_.next();
    if (row_ == nullptr && !rows_.losses().empty()) log_->caution(rows_.losses());
  }

 private:
  log::Contents* log_;
  table::Reader rows_;
  log::Stream* stream_;
  log::Tally* tally_;
  const void* row_;
};

class Camera final : public Sensor {
 public:
  Camera(log::Contents& contents, const fs::path& folder, const log::Role& role)
      : log_(&contents),
        folder_(folder),
        lines_(folder / "data.csv"),
        stream_(&contents.stream<Image>(role)),
        tally_(&contents.topic(role.topic, Image::kType)) {
    if (contents.surveying) read_calibration(role.topic);
    advance();
  }

  [[nodiscard]] Time time_ns() const override { return time_ns_; }

  void emit(Time arrival_ns) override {
    tally_->add(time_ns_);
    camera::Picture picture;
    if (log_->wants(*stream_)) {
      picture = camera::read_image_file(file_);
      if (!picture && !std::exchange(warned_, true)) {
        log_->caution(file_.string() +
                      ": is missing or cannot be decoded; such images are left out");
      }
    }
    picture.image.time_ns = time_ns_;
    log_->emit(*stream_, picture.image, arrival_ns, picture.pixels);
    advance();
  }

 private:
  /// TUM-VI keeps a Kalibr file beside mav0. A lens that we do not know must not block the IMU.
  void read_calibration(const std::string& name) {
    for (const fs::path& file : {folder_ / "sensor.yaml", folder_ / "../../dso/camchain.yaml"}) {
      if (!fs::exists(file)) continue;
      try {
        const auto cameras = camera::read_calibrations(file, name).by_name;
        if (cameras.contains(name)) log_->calibrations.emplace(name + '/', cameras.at(name));
      } catch (const BadInput& error) {
        log_->caution(error.what() + ("; " + name + " has no calibration"));
      }
    }
  }

  /// In any order, and among any others.
  bool read_cells() {
    std::optional<Time> stamp_ns;
    fs::path name;
    for (std::string_view cell : cells_) {
      if (cell.starts_with('"') != cell.ends_with('"')) return false;  // split inside its quotes
      if (cell.size() > 1 && cell.starts_with('"')) cell = cell.substr(1, cell.size() - 2);
      const auto number = parse_scaled(cell, 0);
      if (!stamp_ns) stamp_ns = number;
      if (!number && name.empty() && fs::path(cell).has_extension()) name = cell;
    }
    if (!stamp_ns || name.empty()) return false;
    time_ns_ = *stamp_ns;
    file_ = folder_ / "data" / name.filename();
    return true;
  }

  void advance() {
    time_ns_ = kNever;
    while (const auto line = lines_.next()) {
      const std::size_t separator = line->find_first_of(",;	|");
      log::split(*line, separator < line->size() ? (*line)[separator] : ' ', cells_);
      if (read_cells()) return;
      if (lines_.number() > 1 && line->find_first_not_of(" ,;\t") != std::string::npos &&
          !line->starts_with('#')) {
        log_->damaged(lines_.place(), line->size(), "a row that is no stamp and file name");
      }
    }
  }

  log::Contents* log_;
  fs::path folder_;
  LineReader lines_;
  log::Words cells_;
  log::Stream* stream_;
  log::Tally* tally_;
  Time time_ns_ = kNever;
  fs::path file_;
  bool warned_ = false;
};

}  // namespace

bool is_camera(const fs::path& folder) {
  return fs::is_directory(folder / "data") || folder.filename().string().starts_with("cam");
}

std::unique_ptr<Sensor> open_sensor(log::Contents& contents, const fs::path& folder,
                                    const log::Role& role) {
  if (is_camera(folder)) return std::make_unique<Camera>(contents, folder, role);
  return std::make_unique<Table>(contents, folder, role);
}

}  // namespace tb::euroc
