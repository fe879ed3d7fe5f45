#pragma once

#include <tb/testing/rig.hpp>

namespace tb::test {

/// In the source tree.
fs::path source_path(const std::string& relative);
/// In the build tree.
fs::path build_path(const std::string& relative);
/// Real flights, from TB_DATA_DIR or `../shared/data`. Skip the test if it does not exist.
fs::path data_path(const std::string& relative);

}  // namespace tb::test
