#pragma once

#include <tb/abi/plugin.h>

#include <array>
#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace tb::kernel {

/// In the order in which instances are made.
inline constexpr std::array kAllKinds{"source",   "fault",     "sensor",     "estimator",
                                      "detector", "diagnosis", "mitigation", "sink"};
/// Those of version 1.0 of the boundary. Its size and order never change.
inline constexpr std::array<const char*, 7> kKinds{"source",   "fault",      "sensor", "estimator",
                                                   "detector", "mitigation", "sink"};

/// The plugins in some folders, each a file `tb_<kind>_<name>.so`. A library is loaded when it is
/// first needed and stays loaded, so a Catalog must outlive its pipelines. The first folder that
/// has a name wins. Plugins that are slow to load go in a subfolder `heavy`.
class Catalog {
 public:
  explicit Catalog(const std::vector<std::filesystem::path>& folders = {});

  void add_folder(const std::filesystem::path& folder);
  /// For the shipped plugins: any other folder wins over it, even one that is added later.
  void add_fallback(const std::filesystem::path& folder);

  /// Sorted, heavy ones last.
  [[nodiscard]] std::vector<std::string> names(const std::string& kind) const;
  /// Throws `std::runtime_error` with the cause: unknown, unloadable, or of another ABI.
  const tb_entry& load(const std::string& kind, const std::string& name);
  /// The name of the source that reads this file or folder. Throws if there is none.
  std::string recognise(const std::filesystem::path& path);

 private:
  struct Library {
    std::filesystem::path path;
    bool heavy = false;
    bool fallback = false;
    std::shared_ptr<void> handle{};
    const tb_entry* entry = nullptr;
  };

  void scan(const std::filesystem::path& folder, bool heavy, bool fallback);

  std::map<std::string, std::map<std::string, Library>> by_kind_;
};

}  // namespace tb::kernel
