#include "staging.hpp"

#include <fcntl.h>
#include <spdlog/spdlog.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <tb/kernel/config.hpp>

namespace tb::kernel {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::milliseconds kSyncPeriod(250);

void sync_to_disk(const fs::path& path) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (file < 0) return;
  fdatasync(file);
  close(file);
}

/// On a thread of its own, so that a slow disk does not hold up the estimate.
void keep_syncing(const std::stop_token& stop, const fs::path& folder) {
  sync_to_disk(folder.parent_path());
  std::map<fs::path, std::uintmax_t> synced_sizes;
  for (; !stop.stop_requested(); std::this_thread::sleep_for(kSyncPeriod)) {
    std::fflush(nullptr);  // every sink's files, whichever release it was built for
    std::error_code error;
    for (fs::recursive_directory_iterator it(folder, error), end; !error && it != end;
         it.increment(error)) {
      std::error_code is_a_folder;
      const std::uintmax_t size = it->file_size(is_a_folder);
      const auto [known, is_new] = synced_sizes.try_emplace(it->path(), size);
      if (is_new || std::exchange(known->second, size) != size) sync_to_disk(it->path());
      if (is_new) sync_to_disk(it->path().parent_path());
    }
  }
}

void move_files(const Names& names, const fs::path& from, const fs::path& to) {
  for (const std::string& name : names) {
    fs::create_directories((to / name).parent_path());
    fs::rename(from / name, to / name);
  }
}

}  // namespace

Staging::Staging(const fs::path& out) {
  std::error_code error;
  out_ = fs::absolute(out, error);
  for (fs::path above = out_; above.has_relative_path() && !fs::exists(above, error);
       above = above.parent_path()) {
    made_.push_back(above);
  }
  fs::create_directories(out_, error);
  std::string cause = error ? error.message() : "";
  if (!error) {
    lock_ = open(out_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
      cause = "another run is writing there";
    }
  }
  if (cause.empty()) return;
  clean_up();
  throw Mistakes({"cannot write into " + out_.string() + ": " + cause});
}

Staging::~Staging() { clean_up(); }

void Staging::begin() {
  const fs::path folder = out_ / kName;
  std::error_code error;
  if (is_taken(folder)) {
    const fs::path kept = unused_name(out_, "interrupted");
    fs::rename(folder, kept, error);
    if (!error) spdlog::warn("an earlier run was cut short; what it left is in {}", kept.string());
  }
  if (!error) fs::create_directory(folder, error);
  if (error) throw Mistakes({"cannot write into " + out_.string() + ": " + error.message()});
  folder_ = folder;
}

void Staging::safeguard() { syncer_ = std::jthread(keep_syncing, folder_); }

void Staging::clean_up() {
  std::error_code ignored;
  if (!folder_.empty() && !syncer_.joinable()) fs::remove_all(folder_, ignored);
  for (const fs::path& folder : made_) fs::remove(folder, ignored);  // only if it is empty
  if (lock_ >= 0) close(lock_);
}

Names Staging::files() const {
  Names names;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(folder_)) {
    if (entry.is_regular_file()) names.push_back(entry.path().lexically_relative(folder_));
  }
  std::ranges::sort(names);
  return names;
}

void Staging::publish(const fs::path& target, const EarlierRun& earlier) {
  Names names = files();
  std::ranges::stable_partition(names,
                                [](const std::string& name) { return name != "summary.json"; });
  // Whatever can fail comes before the first change.
  for (const std::string& name : names) {
    fs::create_directories((target / name).parent_path());
    if (syncer_.joinable()) sync_to_disk(folder_ / name);
  }
  Names outdated = earlier.files();
  if (earlier.exists()) outdated.insert(outdated.begin(), "summary.json");
  if (earlier.was_live()) {
    const fs::path kept = unused_name(target, "earlier");
    move_files(outdated, target, kept);
    spdlog::info("the live run that was in {} is now in {}", target.string(), kept.string());
  } else {
    for (const std::string& name : outdated) fs::remove(target / name);
  }
  move_files(names, folder_, target);
  syncer_ = {};
}

}  // namespace tb::kernel
