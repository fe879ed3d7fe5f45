#include "folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

namespace tb::tools {
namespace {

constexpr const char* kLedger = ".written";

bool is_taken(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(fs::symlink_status(path, ignored));
}

std::string entry_of(const std::string& name, std::string_view text) {
  return fmt::format("{} {}\n", hash_text(text), name);
}

}  // namespace

Folder::Folder(const fs::path& path, int format_version, const std::string& work,
               const Names& results, const Names& scratch)
    : path_(path) {
  const fs::path mark = path / "format_version";
  const double version = fs::is_directory(mark) ? kAbsent : to_number(read_text(mark));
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
  if (std::isnan(version)) {
    for (const std::string& name : scratch) check_is_ours(name);
    check_is_ours("format_version");
    check_is_ours(kLedger);
  } else if (is_taken(path / kLedger)) {
    ledger_ = read_text(path / kLedger);
  } else {  // release 0.1.0 kept none
    for (const std::string& name : results) {
      if (fs::is_regular_file(path / name)) ledger_ += entry_of(name, read_text(path / name));
    }
  }
  for (const std::string& name : results) check_is_ours(name);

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
  replace_file(path / kLedger, ledger_);
}

Folder::~Folder() { close(lock_); }

void Folder::check_is_ours(const std::string& name) const {
  const fs::path file = path_ / name;
  if (!is_taken(file)) return;
  const bool is_plain = fs::is_regular_file(fs::symlink_status(file));
  if (is_plain && ledger_.find(entry_of(name, read_text(file))) != std::string::npos) return;
  const bool was_ours = ledger_.find(" " + name + "\n") != std::string::npos;
  throw BadInput(fmt::format("{} would be replaced, and {}; move it away, or give another --out",
                             file.string(),
                             was_ours ? "it has been changed since truebearing wrote it"
                                      : "truebearing did not write it"));
}

void Folder::write(const std::string& name, std::string_view text) {
  check_is_ours(name);
  // The old entry stays and the new one comes first, so the file is ours wherever a kill falls.
  if (const std::string entry = entry_of(name, text); ledger_.find(entry) == std::string::npos) {
    replace_file(path_ / kLedger, ledger_ += entry);
  }
  replace_file(path_ / name, text);
}

}  // namespace tb::tools
