#include "folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

namespace tb::tools {

Folder::Folder(const fs::path& path, int format_version, const std::string& work) {
  const fs::path mark = path / "format_version";
  const double version = to_number(read_text(mark));
  if (version > format_version) {
    throw BadInput(fmt::format("{} has format version {}, but this release reads only {}",
                               path.string(), version, format_version));
  }
  for (const auto& [file, owner] :
       {std::pair{"summary.json", "run"}, {"results.csv", "study"}, {"model.tbm", "training"}}) {
    if (owner == work || !fs::exists(path / file)) continue;
    throw BadInput(fmt::format("{} holds a {}, whose report would be lost; give another --out",
                               path.string(), owner));
  }
  std::error_code error;
  fs::create_directories(path / "runs", error);
  if (error) throw BadInput("cannot write into " + path.string() + ": " + error.message());
  lock_ = open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    close(lock_);
    throw BadInput(
        fmt::format("cannot write into {}: another {} is writing there", path.string(), work));
  }
  replace_file(mark, fmt::format("{}\n", format_version));
}

Folder::~Folder() { close(lock_); }

}  // namespace tb::tools
