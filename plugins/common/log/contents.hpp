#pragma once

#include <autopilot/vehicle.hpp>
#include <deque>
#include <optional>
#include <tb/imaging.hpp>
#include <tb/setup.hpp>

#include "fact.hpp"
#include "record_type.hpp"

namespace tb::log {

/// How many records of one topic a log holds, and when.
struct Tally {
  std::string type;
  std::uint64_t count = 0;
  Time first_ns = kNever;
  Time last_ns = kNever;

  void add(Time time_ns) {
    ++count;
    if (time_ns == kNever) return;
    if (first_ns == kNever) first_ns = time_ns;
    last_ns = time_ns;
  }
};

/// What a topic could become. Logs often hold one sensor in several forms, so within a family
/// only one group is used: that of the lowest rank, and then with the most samples.
struct Role {
  static constexpr int kOnRequest = 1000;  ///< A rank that is used only if the user asks.
  /// A rank that follows the group in use, for devices which that group lacks.
  static constexpr int kSpare = 500;
  /// The family of records that the user asks for by name, whole.
  static constexpr const char* kRecord = "record";
  static constexpr const char* kVerdicts = "onboard.verdicts";

  std::string family;  ///< `imu` becomes imu0, imu1, ...; `truth` or `scan` keeps its name.
  std::string topic;
  int instance = 0;
  std::string group{};
  int rank = 0;
  int order = 0;  ///< Of the group's channels. Among equals, that with most samples is first.
  std::string device{};  ///< Of the streams that name the same one, only the first is used.
  /// It holds no samples of a sensor, but goes beside those of the same family and device.
  bool is_status = false;
};

/// The samples of one type from one instance of a topic.
struct Stream {
  Role role;
  const tb_type* type = nullptr;
  std::size_t index = 0;
  bool is_bulky = false;  ///< It carries a buffer.
  const Channel* channel = nullptr;
  bool is_wanted = false;
  Time last_ns = kNever;
  Stream* status = nullptr;  ///< These two get channels named after its own.
  Stream* announced = nullptr;

  std::string partner{};  ///< A second topic that goes into its samples.
  /// What the log says of its sensor. They go over those from an autopilot's parameters.
  autopilot::Settings settings{};

  /// As the user spells it: `sensor_gps[1]` for a further instance.
  [[nodiscard]] std::string name() const;
};

struct Sample {
  static constexpr std::size_t kLargest = 168;

  Time arrival_ns;
  std::uint64_t ordinal;  ///< Its place in the log, the same on every pass.
  Stream* stream;
  alignas(Time) std::array<char, kLargest> message;
  Buffer bulk;  ///< What the message points to; or all of it, if it is too large.
};

/// What a reader tells of its log. A log is read once to see what it holds, and again to replay.
class Contents {
 public:
  static constexpr std::size_t kMostTopics = 65'536;

  Contents() = default;
  Contents(const Contents&) = delete;
  Contents& operator=(const Contents&) = delete;
  virtual ~Contents() = default;

  /// References stay valid, and asking again gives the same one.
  Tally& topic(std::string_view name, std::string_view type = "");
  Stream& stream(const Role& role, const tb_type* type);
  template <class M>
  Stream& stream(const Role& role) {
    static_assert(sizeof(M) <= Sample::kLargest);
    return stream(role, type_of<M>());
  }

  /// The stream that goes beside `samples` as its `status` or as what is `announced`.
  Stream& beside(Stream& samples, Stream* Stream::* which, const tb_type* type);

  /// By default a sample arrives when it is measured. `bulk` owns what the message points to.
  template <class M>
  void emit(Stream& stream, const M& message, Time arrival_ns = kNever, const Buffer& bulk = {}) {
    take(stream, &message, arrival_ns == kNever ? message.time_ns : arrival_ns, bulk);
  }
  virtual void take(Stream& stream, const void* message, Time arrival_ns, const Buffer& bulk) = 0;

  /// Whether the next sample will be used. If not, emit an image or a scan without its bulk.
  [[nodiscard]] virtual bool wants(const Stream& stream) const = 0;

  /// Some bytes of a file could not be used.
  void damaged(const std::filesystem::path& file, std::uint64_t offset, std::uint64_t lost,
               std::string_view cause);
  /// The same for a text file; `place` is "file:line".
  void damaged(const std::string& place, std::uint64_t lost, std::string_view cause);
  /// Each warning is given once, and only the first few.
  void caution(const std::string& text);

  /// The first value counts, so that nothing later in the log bears on its start.
  void note_parameter(std::string_view name, double value);
  /// In seconds since 1970. The first that can be true counts.
  void note_date(double unix_s);
  /// Whether `records` names an instance of this topic.
  [[nodiscard]] bool asks_for(std::string_view topic) const;

  std::filesystem::path path;
  bool surveying = true;
  /// A reader sets it if the survey has taught it to give other samples or times.
  bool needs_another_survey = false;
  Time least_window_ns = 0;  ///< For sorting, if some topics are known to come late.
  /// Called once the streams have their channels.
  std::function<void()> on_channels;

  autopilot::Vehicle vehicle = autopilot::Vehicle::kUnknown;
  autopilot::Parameters parameters;
  std::optional<double> date_s;
  std::map<std::string, double> figures;  ///< More for the group `log` of `summary.json`.
  std::vector<Fact> recorded_facts;       ///< Of the log that this one was recorded from.

  std::map<std::string, std::string> records;  ///< The topic that the user wants on each channel.
  std::map<std::string, RecordType> record_types;

  std::map<std::string, Tally, std::less<>> topics;
  std::deque<Stream> streams;
  /// By the start of the names of the topics that they apply to.
  std::map<std::string, CameraCalibration> calibrations;
  Names cautions;
  Names damage;  ///< The first few stretches.
  std::uint64_t damaged_stretches = 0;
  std::uint64_t damaged_bytes = 0;

 private:
  std::map<std::tuple<std::string, std::string, int, int>, Stream*> by_role_;
};

/// One pass over a log.
class Reader {
 public:
  Reader() = default;
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;
  virtual ~Reader() = default;

  /// Tells the contents of one more record, or a few. Returns false at the end.
  virtual bool next() = 0;
};

}  // namespace tb::log
