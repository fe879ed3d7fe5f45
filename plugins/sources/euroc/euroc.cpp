#include <tb/lines.hpp>

#include "../../common/camera/calibration.hpp"
#include "../../common/camera/files.hpp"
#include "../../common/log/euroc_names.hpp"
#include "../../common/log/file.hpp"
#include "../../common/log/source.hpp"
#include "../../common/log/words.hpp"
#include "sensor.hpp"

namespace tb::euroc {
namespace {

namespace fs = std::filesystem;

bool is_sensor(const fs::path& folder) { return fs::is_regular_file(folder / "data.csv"); }
fs::path root_of(const fs::path& path) {
  return fs::is_directory(path / "mav0") ? path / "mav0" : path;
}

std::vector<fs::path> sensors_in(const fs::path& path) {
  if (is_sensor(path)) return {fs::canonical(path)};
  std::vector<fs::path> folders = log::listing(root_of(path));
  std::erase_if(folders, [](const fs::path& folder) { return !is_sensor(folder); });
  return folders;
}

log::Role role_of(const fs::path& folder) {
  const std::string name = folder.filename();
  if (name == kTruthFolder) return {"truth", name, 0, name};
  if (name == "mocap0") return {"truth", name, 0, name, 1};
  // These are of a marker, not of the IMU.
  if (name == "vicon0" || name == "leica0") return {"truth", name, 0, name, log::Role::kOnRequest};
  return {name, name};
}

std::vector<log::Fact> facts_in(const fs::path& file) {
  constexpr std::size_t kMost = 1000;
  std::vector<log::Fact> facts;
  if (!fs::exists(file)) return facts;
  LineReader lines(file);
  if (lines.next() != kFactsHeader) {
    throw BadInput(lines.place() +
                   ": is of a later version; without it, the airframe's own "
                   "defaults apply");
  }
  log::Words cells;
  while (const auto line = lines.next()) {
    if (log::trimmed(*line).empty()) continue;
    log::split(*line, ',', cells);
    if (cells.size() != 2 || !std::isfinite(log::number_in(cells[1])) || facts.size() == kMost) {
      throw BadInput(lines.place() + ": expected a name and a number, in at most 1000 rows");
    }
    facts.push_back({0, Text<64>(cells[0]), log::number_in(cells[1])});
  }
  return facts;
}

class Reader final : public log::Reader {
 public:
  /// `channel` is for a path that is one sensor's folder; empty leaves it its own name.
  Reader(log::Contents& contents, const std::string& channel) : log_(&contents) {
    const bool is_alone = is_sensor(contents.path);
    for (const fs::path& folder : sensors_in(contents.path)) {
      log::Role role = role_of(folder);
      if (is_alone) role = {channel.empty() ? role.family : channel, role.topic};
      try {
        sensors_[role.topic] = open_sensor(contents, folder, role);
      } catch (const BadInput& error) {
        if (is_alone || role.family == "imu0") throw;
        contents.caution(error.what() + ("; " + role.topic + " is left out"));
      }
    }
    if (sensors_.empty())
      throw BadInput(contents.path.string() + ": has no folder with a data.csv that can be read");
    contents.recorded_facts = facts_in(root_of(contents.path) / kFactsFile);
    const fs::path arrivals = root_of(contents.path) / kArrivalsFile;
    if (!fs::exists(arrivals)) return;
    if (arrivals_.emplace(arrivals).next() != kArrivalsHeader) {
      throw BadInput(arrivals_->place() +
                     ": is of a later version; without it, samples arrive at their own times");
    }
  }

  bool next() override {
    if (const auto row = arrivals_ ? arrivals_->next() : std::nullopt) {
      follow(*row);
      return true;
    }
    Sensor* earliest = nullptr;
    for (const auto& [name, sensor] : sensors_) {
      if (sensor->time_ns() == kNever) continue;
      if (earliest == nullptr || sensor->time_ns() < earliest->time_ns()) earliest = sensor.get();
    }
    if (earliest != nullptr) earliest->emit(earliest->time_ns());
    return earliest != nullptr;
  }

 private:
  void follow(std::string_view row) {
    const std::size_t comma = row.find(',');
    const auto arrival_ns = parse_scaled(row.substr(0, comma), 0);
    if (!arrival_ns) return log_->damaged(arrivals_->place(), row.size(), "a row with no time");
    // A folder may have been removed or thinned out since.
    const auto sensor = sensors_.find(row.substr(comma + 1));
    if (sensor == sensors_.end()) return;
    const Time time_ns = sensor->second->time_ns();
    if (time_ns != kNever && time_ns <= *arrival_ns) sensor->second->emit(*arrival_ns);
  }

  log::Contents* log_;
  std::map<std::string, std::unique_ptr<Sensor>, std::less<>> sensors_;
  std::optional<LineReader> arrivals_;
};

struct Euroc final : log::Source {
  explicit Euroc(Setup& setup)
      : Euroc(setup, setup.path("path", "The sequence, its mav0, or one sensor's folder")) {}
  Euroc(Setup& setup, const fs::path& folder)
      : log::Source(
            setup, folder,
            [channel = camera::own_channel(setup, "")](log::Contents& contents) {
              return std::make_unique<Reader>(contents, channel);
            },
            camera::given_calibrations(setup, camera::own_channel(setup, "cam0"))) {}

  static std::uint32_t recognise(const fs::path& folder) {
    return sensors_in(folder).empty() ? TB_FORMAT_NO : TB_FORMAT_YES;
  }
};

}  // namespace
}  // namespace tb::euroc

TB_PLUGIN(tb::euroc::Euroc, "euroc", "Reads a EuRoC or TUM-VI folder")
