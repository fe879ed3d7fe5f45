#pragma once

#include <tb/setup.hpp>

// What is known of real flights: which sensor failed when, and what is not to be scored.
// docs/labels.md describes the table.

namespace tb::labels {

inline constexpr Time kForever = -kNever;

struct Label {
  std::string log;     ///< The end of a path, which may have wildcards.
  std::string sensor;  ///< A sensor, a kind of sensor such as `gnss`, or empty for all.
  Time start_ns = kNever;
  Time end_ns = kForever;
  std::string kind{};
  std::string place{};  ///< file:line

  /// False for a span that is not to be scored.
  [[nodiscard]] bool is_fault() const;
  [[nodiscard]] bool is_of_log(std::span<const std::string> paths) const;
  [[nodiscard]] bool is_of_sensor(std::string_view name) const;
  /// Whether it is meant for whichever logs fit, so that some may lack its sensor.
  [[nodiscard]] bool has_wildcard() const { return log.find_first_of("*?") != std::string::npos; }
  /// Why it fits none of a log's `sensors`, starting with its place. Empty if it fits one.
  [[nodiscard]] std::string sensor_mistake(const Names& sensors) const;
};

using Labels = std::vector<Label>;

/// Throws BadInput with the mistakes, each at its line.
Labels read_labels(const std::filesystem::path& path);

/// The labels of a run, as a sink's parameters name them.
class RunLabels {
 public:
  explicit RunLabels(Setup& setup);

  [[nodiscard]] bool is_given() const { return !file_.empty(); }
  /// Those of this log.
  [[nodiscard]] const Labels& all() const { return own_; }
  /// The bits of the run's sensors that it names. From `start` on.
  [[nodiscard]] std::uint64_t sensors_of(const Label& label) const;
  /// From `start` on. Throws BadInput if a label fits no sensor, or if it fits no log and none
  /// fits this one. Gives a warning, or nothing.
  [[nodiscard]] std::string check() const;

 private:
  const tb_host* host_;
  std::filesystem::path file_;
  Names logs_;
  bool checks_;
  Labels own_;
  Labels others_;
};

/// The run's sensors, in the order of their bits. From `start` on.
Names sensor_names(const tb_host* host);

}  // namespace tb::labels
