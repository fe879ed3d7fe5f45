#pragma once

#include <filesystem>
#include <vector>

namespace tb::kernel {

/// A hidden folder inside `out` that a run writes into, so that an earlier run's files stay whole
/// until this one's are. Unless it is published, it leaves nothing behind.
class Staging {
 public:
  /// Throws Mistakes if `out` cannot be written.
  explicit Staging(std::filesystem::path out);
  Staging(const Staging&) = delete;
  Staging& operator=(const Staging&) = delete;
  ~Staging();

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }
  /// Relative to the folder, and sorted.
  [[nodiscard]] std::vector<std::string> files() const;

  /// Moves the files to `target`, and removes the `outdated` ones there. Any others are left alone.
  /// `summary.json` goes first and comes last, so a folder that has one is whole.
  void publish(const std::filesystem::path& target, const std::vector<std::string>& outdated);

 private:
  void clean_up();

  std::filesystem::path folder_;
  std::vector<std::filesystem::path> made_;  ///< `out` and those above it that were not there.
  int lock_ = -1;
};

}  // namespace tb::kernel
