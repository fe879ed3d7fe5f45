#pragma once

#include <filesystem>
#include <map>
#include <tb/setup.hpp>

namespace tb::kernel {

inline constexpr int kRunFolderVersion = 1;

/// Whether anything has that name, even a link that leads nowhere.
bool is_taken(const std::filesystem::path& path);
/// Whether `path` is `folder` or lies in it, by whatever links.
bool is_within(const std::filesystem::path& path, const std::filesystem::path& folder);
/// The first of `STEM-1`, `STEM-2`, ... that is free in `folder`.
std::filesystem::path unused_name(const std::filesystem::path& folder, const std::string& stem);

/// The files in a folder that a run can be shown to have written: those that its `summary.json`
/// lists, while they still have the hashes given there. Only they may be replaced or deleted.
class EarlierRun {
 public:
  /// The folder need not exist. Throws Mistakes if it is a tool's, or of a later format.
  explicit EarlierRun(std::filesystem::path folder);

  [[nodiscard]] bool exists() const { return exists_; }
  /// A live run cannot be repeated, so its files are never deleted.
  [[nodiscard]] bool was_live() const { return was_live_; }
  /// Those that are as it wrote them, without `summary.json`.
  [[nodiscard]] Names files() const;
  /// Whether that input, a file or a folder, has any of its files.
  [[nodiscard]] bool holds(const std::filesystem::path& input) const;
  /// Why one of these files cannot be written into the folder; empty if all can.
  [[nodiscard]] std::string obstacle_to(const Names& names) const;

 private:
  [[nodiscard]] bool is_unchanged(const std::string& name) const;
  /// Whether that folder has files and none is the run's. Adding to a `mav0` would spoil it.
  [[nodiscard]] bool is_a_data_set(const std::string& name) const;

  std::filesystem::path folder_;
  bool exists_ = false;
  bool was_live_ = false;
  std::map<std::string, std::string> hashes_;  ///< By name. Release 0.1.0 gave none.
};

}  // namespace tb::kernel
