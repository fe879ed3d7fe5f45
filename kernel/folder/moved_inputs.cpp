#include "moved_inputs.hpp"

#include <fstream>
#include <nlohmann/json.hpp>
#include <tb/toml_text.hpp>

#include "earlier_run.hpp"
#include "hash.hpp"

namespace tb::kernel {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

/// Tries each end of the old path under `folder` and under each folder above it. Empty if none
/// fits.
fs::path find_moved(const fs::path& old, const std::string& hash, fs::path folder) {
  const std::vector<fs::path> parts(old.begin(), old.end());
  for (;; folder = folder.parent_path()) {
    fs::path end;
    for (auto part = parts.rbegin(); part != parts.rend() && part->is_relative(); ++part) {
      end = end.empty() ? *part : *part / end;
      std::error_code ignored;
      const fs::file_status status = fs::status(folder / end, ignored);
      if ((fs::is_regular_file(status) || fs::is_directory(status)) &&
          hash_of(folder / end) == hash)
        return folder / end;
    }
    if (!folder.has_relative_path()) return {};
  }
}

}  // namespace

std::string with_moved_inputs(std::string text, const fs::path& config) {
  std::error_code ignored;
  const fs::path folder = fs::canonical(config, ignored).parent_path();
  if (config.filename() != "config.toml" || !fs::is_regular_file(folder / "summary.json", ignored))
    return text;
  const Json summary = Json::parse(std::ifstream(folder / "summary.json"), nullptr, false);
  if (!summary.contains("truebearing") || !summary.contains("inputs")) return text;
  for (const Json& input : summary["inputs"]) {
    if (!input.is_object()) continue;
    const Json path = input.value("path", Json());
    const Json hash = input.value("hash", Json());
    if (!path.is_string() || !hash.is_string() || is_taken(path.get<std::string>())) continue;
    const std::string old = toml_string(path.get<std::string>());
    const std::size_t at = text.find(old);
    if (at == std::string::npos) continue;
    const fs::path found = find_moved(path.get<std::string>(), hash, folder);
    if (!found.empty()) text.replace(at, old.size(), toml_string(found.string()));
  }
  return text;
}

}  // namespace tb::kernel
