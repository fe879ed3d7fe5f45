#pragma once

#include "../common/plan.hpp"

namespace tb::tools {

struct Flight {
  const Case* of;
  int seed;
};

/// What one run of a flight gave. Its folder lasts only for the call that gets it.
struct Replay {
  const Case* of;
  fs::path folder;
  double duration_s;
  double alarms;
  double ate_rmse_m;
  bool diverged;

  /// Calls `row` with those columns of each row of a recorded channel, as text.
  void read(const std::string& channel, const Names& columns,
            const std::function<void(const Names&)>& row) const;
};

/// A sensor or a detector as the config has it. The members of a bank share one table.
struct Configured {
  std::string plugin;
  std::map<std::string, std::string> values{};
  Names instances{};

  [[nodiscard]] double number(const std::string& key) const { return to_number(values.at(key)); }
};

/// Healthy flights that can be run again and again under other settings.
class Flights {
 public:
  Flights(fs::path command, fs::path folder, int jobs, std::vector<Flight> flights)
      : command_(std::move(command)),
        folder_(std::move(folder)),
        jobs_(jobs),
        flights_(std::move(flights)) {}

  /// Calls `use` for each flight, in order. Throws if a run fails.
  void replay(const FlatConfig& settings, const Names& recorded,
              const std::function<void(const Replay&)>& use) const;

  /// By KIND.NAME.
  [[nodiscard]] std::map<std::string, Configured> tables(const std::string& kind) const;
  [[nodiscard]] std::size_t size() const { return flights_.size(); }
  /// At most `count`, evenly spread.
  [[nodiscard]] Flights some(std::size_t count) const;

 private:
  fs::path command_;
  fs::path folder_;
  int jobs_;
  std::vector<Flight> flights_;
};

/// What has been fitted so far.
struct Overlay {
  FlatConfig values;
  Names notes;
};

/// Settings under which no detector alarms, so that no mitigation changes what is measured.
FlatConfig muted(const Flights& flights, FlatConfig settings);

void fit_sensors(const Flights& flights, Overlay& overlay);
/// Returns the hours flown.
double fit_thresholds(const Flights& flights, double rate_per_hour, Overlay& overlay);

}  // namespace tb::tools
