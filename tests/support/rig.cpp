#include "rig.hpp"

namespace tb::test {

Places places() { return {TB_BINARY_DIR, {}}; }

fs::path source_path(const std::string& relative) { return fs::path(TB_SOURCE_DIR) / relative; }
fs::path build_path(const std::string& relative) { return fs::path(TB_BINARY_DIR) / relative; }

fs::path data_path(const std::string& relative) {
  const char* folder = std::getenv("TB_DATA_DIR");
  return (folder != nullptr ? fs::path(folder) : source_path("../shared/data")) / relative;
}

}  // namespace tb::test
