#include "sqlite.hpp"

#include <fmt/format.h>
#include <sqlite3.h>

#include "../../common/log/compression.hpp"

namespace tb::ros {
namespace {

namespace fs = std::filesystem;
using Statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

/// Opened as immutable, it needs no files beside it. But a crash leaves messages in a journal.
std::string uri_of(const fs::path& path) {
  std::string uri = "file:";
  for (const char letter : path.string()) {
    uri += letter == '/' ? "/" : fmt::format("%{:02X}", static_cast<unsigned char>(letter));
  }
  return fs::exists(path.string() + "-wal") ? uri : uri + "?immutable=1";
}

log::Bytes bytes_in(const Statement& row, int column) {
  const auto* data = static_cast<const char*>(sqlite3_column_blob(row.get(), column));
  return {data, static_cast<std::size_t>(sqlite3_column_bytes(row.get(), column))};
}

class SqliteReader final : public log::Reader {
 public:
  SqliteReader(fs::path path, log::Contents& contents, Decoder& decoder)
      : path_(std::move(path)), log_(&contents), decoder_(&decoder) {
    sqlite3* opened = nullptr;
    const int result =
        sqlite3_open_v2(uri_of(path_).c_str(), &opened,
                        SQLITE_OPEN_READONLY | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX, nullptr);
    database_.reset(opened);
    if (result != SQLITE_OK) refuse();
    sqlite3_limit(opened, SQLITE_LIMIT_LENGTH, log::kLargestRecord);
    sqlite3_db_config(opened, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);  // one could run for ever
    // Without this, a file that is shorter than its header says is not read at all.
    sqlite3_db_config(opened, SQLITE_DBCONFIG_WRITABLE_SCHEMA, 1, nullptr);

    read_definitions();
    const Statement topics = prepare("SELECT id, name, type, serialization_format FROM topics");
    while (sqlite3_step(topics.get()) == SQLITE_ROW) {
      topics_[sqlite3_column_int64(topics.get(), 0)] = decoder.subscribe(
          bytes_in(topics, 1), bytes_in(topics, 2),
          bytes_in(topics, 3) == "cdr" ? std::optional(Encoding::kCdr) : std::nullopt);
    }
    if (topics_.empty() && sqlite3_errcode(opened) != SQLITE_DONE) refuse();
    messages_ = prepare(
        "SELECT rowid, topic_id, timestamp, data FROM messages WHERE rowid > ? ORDER BY rowid");
    sqlite3_bind_int64(messages_.get(), 1, row_);
  }

  bool next() override {
    int result = sqlite3_step(messages_.get());
    if (result == SQLITE_CORRUPT) result = skip_damage();
    if (result == SQLITE_DONE) return false;
    if (result != SQLITE_ROW) refuse();
    // Rows out of order come only from damaged pages, and could lead round in a circle.
    const std::int64_t row = sqlite3_column_int64(messages_.get(), 0);
    if (row <= row_ || row > kLastRow) return true;
    row_ = row;
    log::Bytes message = bytes_in(messages_, 3);
    if (message.starts_with("\x28\xB5\x2F\xFD")) {  // a bag may compress each message
      log::decompress("zstd", message, 0, unpacked_, path_, 0);
      message = unpacked_;
    }
    const auto topic = topics_.find(sqlite3_column_int64(messages_.get(), 1));
    if (topic == topics_.end() ||
        !decoder_->read(topic->second, message, sqlite3_column_int64(messages_.get(), 2))) {
      log_->damaged(fmt::format("{}: row {}", path_.string(), row_), message.size(),
                    topic == topics_.end() ? "a message of no known topic" : kMisfit);
    }
    return true;
  }

 private:
  static constexpr std::int64_t kLastRow = 1LL << 40U;

  Statement prepare(const char* query) {
    sqlite3_stmt* statement = nullptr;
    if (sqlite3_prepare_v2(database_.get(), query, -1, &statement, nullptr) != SQLITE_OK) refuse();
    return {statement, sqlite3_finalize};
  }

  /// Bags have them from ROS 2 Iron on.
  void read_definitions() {
    constexpr int kMost = log::Contents::kMostTopics;
    sqlite3_stmt* statement = nullptr;
    sqlite3_prepare_v2(database_.get(),
                       "SELECT topic_type, encoded_message_definition FROM message_definitions "
                       "WHERE encoding = 'ros2msg'",
                       -1, &statement, nullptr);
    const Statement rows(statement, sqlite3_finalize);
    for (int i = 0; rows && i < kMost && sqlite3_step(statement) == SQLITE_ROW; ++i) {
      decoder_->define(bytes_in(rows, 0), bytes_in(rows, 1));
    }
  }

  [[noreturn]] void refuse() const {
    throw BadInput(fmt::format("{}: cannot be read as a ROS 2 bag: {}", path_.string(),
                               sqlite3_errmsg(database_.get())));
  }

  /// Tries rows ever further on, until one is on a sound page.
  int skip_damage() {
    const std::int64_t last_whole = row_;
    for (std::int64_t leap = 1; leap < kLastRow; leap += 1 + (leap / 8)) {
      sqlite3_reset(messages_.get());
      sqlite3_bind_int64(messages_.get(), 1, last_whole + leap);
      if (sqlite3_step(messages_.get()) != SQLITE_ROW) continue;
      const std::int64_t row = sqlite3_column_int64(messages_.get(), 0);
      if (row <= last_whole || row > kLastRow) continue;
      log_->caution(fmt::format("{}: after row {}: damaged pages; {} messages lost", path_.string(),
                                last_whole, row - last_whole - 1));
      return SQLITE_ROW;
    }
    log_->caution(
        fmt::format("{}: cut off or damaged after row {}; the rest of its {} bytes is lost",
                    path_.string(), last_whole, fs::file_size(path_)));
    return SQLITE_DONE;
  }

  fs::path path_;
  log::Contents* log_;
  Decoder* decoder_;
  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> database_{nullptr, sqlite3_close};
  Statement messages_{nullptr, sqlite3_finalize};
  std::map<std::int64_t, Decoder::Subscription> topics_;
  std::int64_t row_ = 0;  ///< They count from 1.
  std::string unpacked_;
};

}  // namespace

std::unique_ptr<log::Reader> open_sqlite(const fs::path& path, log::Contents& contents,
                                         Decoder& decoder) {
  return std::make_unique<SqliteReader>(path, contents, decoder);
}

}  // namespace tb::ros
