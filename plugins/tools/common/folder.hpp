#pragma once

#include "files.hpp"

namespace tb::tools {

/// Makes a tool's folder, with `runs` in it, and keeps others out while it lives.
class Folder {
 public:
  /// `work` names what writes there, such as "study".
  Folder(const fs::path& path, int format_version, const std::string& work);
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder();

 private:
  int lock_ = -1;
};

}  // namespace tb::tools
