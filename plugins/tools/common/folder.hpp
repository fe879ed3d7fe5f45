#pragma once

#include "files.hpp"

namespace tb::tools {

/// Makes a tool's folder, with `runs` in it, and keeps others out while it lives. It keeps the
/// hashes of the results that it has written there, and replaces no other file.
class Folder {
 public:
  /// `work` names what writes there, such as "study". Throws BadInput if one of its `results` would
  /// replace a file of the user's. Its `scratch` files are taken to be ours in a folder that is.
  Folder(const fs::path& path, int format_version, const std::string& work, const Names& results,
         const Names& scratch = {});
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder();

  /// One of the results. Throws BadInput if the user has saved a file of that name meanwhile.
  void write(const std::string& name, std::string_view text);

 private:
  void check_is_ours(const std::string& name) const;

  fs::path path_;
  std::string ledger_;  ///< A line `HASH NAME` for each result.
  int lock_ = -1;
};

}  // namespace tb::tools
