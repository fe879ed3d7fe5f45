#include "staging.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <tb/kernel/config.hpp>

namespace tb::kernel {

namespace fs = std::filesystem;

Staging::Staging(fs::path out) {
  std::error_code error;
  out = fs::absolute(out, error);
  for (fs::path above = out; above.has_relative_path() && !fs::exists(above, error);
       above = above.parent_path()) {
    made_.push_back(above);
  }
  fs::create_directories(out, error);
  std::string cause = error ? error.message() : "";
  if (!error) {
    lock_ = open(out.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
      cause = "another run is writing there";
    }
  }
  if (cause.empty()) {
    folder_ = out / ".staging";
    fs::remove_all(folder_, error);  // left by a run that was killed
    if (!fs::create_directory(folder_, error)) cause = error.message();
  }
  if (cause.empty()) return;
  clean_up();
  throw Mistakes({"cannot write into " + out.string() + ": " + cause});
}

Staging::~Staging() { clean_up(); }

void Staging::clean_up() {
  std::error_code ignored;
  if (!folder_.empty()) fs::remove_all(folder_, ignored);
  for (const fs::path& folder : made_) fs::remove(folder, ignored);  // only if it is empty
  if (lock_ >= 0) close(lock_);
}

std::vector<std::string> Staging::files() const {
  std::vector<std::string> names;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder_)) {
    if (entry.is_regular_file()) names.push_back(entry.path().lexically_relative(folder_));
  }
  std::ranges::sort(names);
  return names;
}

void Staging::publish(const fs::path& target, const std::vector<std::string>& outdated) {
  std::vector<std::string> names = files();
  std::ranges::stable_partition(names,
                                [](const std::string& name) { return name != "summary.json"; });
  // Whatever can fail comes before the first change.
  for (const std::string& name : names) {
    fs::create_directories((target / name).parent_path());
    if (fs::is_directory(target / name)) {
      throw std::runtime_error("cannot write " + (target / name).string() + ": it is a folder");
    }
  }
  fs::remove(target / "summary.json");
  for (const std::string& name : outdated) {
    const fs::path relative = fs::path(name).lexically_normal();
    std::error_code ignored;
    if (relative.has_filename() && relative.is_relative() && *relative.begin() != "..") {
      fs::remove(target / relative, ignored);
    }
  }
  for (const std::string& name : names) fs::rename(folder_ / name, target / name);
}

}  // namespace tb::kernel
