#include <tb/abi/plugin.h>

// From a release that does not exist yet. Only its version may be read.
extern "C" __attribute__((visibility("default"))) const tb_entry* truebearing_plugin() {
  static tb_entry entry{};
  entry.abi_major = TB_ABI_MAJOR + 1;
  return &entry;
}
