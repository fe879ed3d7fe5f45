#pragma once

#include <thread>

#include "earlier_run.hpp"

namespace tb::kernel {

/// A hidden folder inside `out` that a run writes into, so that an earlier run's files stay whole
/// until this one's are. Unless it is published or safeguarded, it leaves nothing behind.
class Staging {
 public:
  static constexpr const char* kName = ".staging";

  /// Keeps other runs out of `out`. Throws Mistakes if it cannot be written, as does `begin`.
  explicit Staging(const std::filesystem::path& out);
  Staging(const Staging&) = delete;
  Staging& operator=(const Staging&) = delete;
  ~Staging();

  /// Makes the folder. What a killed run left there is moved to `interrupted-N`.
  void begin();
  /// For a run that cannot be repeated: from now on its files go to the disk several times a
  /// second, and stay whatever happens.
  void safeguard();

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }
  /// Relative to the folder, and sorted.
  [[nodiscard]] Names files() const;

  /// Moves the files to `target`, in place of the `earlier` run's there. Any others are left alone.
  /// `summary.json` goes first and comes last, so a folder that has one is whole.
  void publish(const std::filesystem::path& target, const EarlierRun& earlier);

 private:
  void clean_up();

  std::filesystem::path out_;
  std::filesystem::path folder_;
  std::vector<std::filesystem::path> made_;  ///< `out` and those above it that were not there.
  int lock_ = -1;
  std::jthread syncer_;
};

}  // namespace tb::kernel
