#pragma once

#include <cstdint>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace tb::kernel {

inline constexpr int kConfigVersion = 1;

/// Every mistake that was found in the usage, config or input, one to a line.
class Mistakes : public std::runtime_error {
 public:
  explicit Mistakes(std::vector<std::string> lines);
  [[nodiscard]] const std::vector<std::string>& lines() const { return lines_; }

 private:
  std::vector<std::string> lines_;
};

/// A value of a config, which remembers where the user wrote it.
struct Value {
  enum class Type : std::uint8_t { kFlag, kInteger, kNumber, kText, kList, kTable };

  Type type = Type::kTable;
  double number = 0;
  std::string text{};
  std::vector<Value> items{};  ///< Those of a table are sorted by key.
  std::string key{};
  std::string origin{};            ///< "file:line", or the flag that set it.
  std::filesystem::path folder{};  ///< What a relative path is relative to.

  static Value of(std::string text, std::string origin = "");

  [[nodiscard]] const Value* find(std::string_view wanted) const;
  /// The table's item, made as an empty table if it is missing.
  Value& operator[](std::string_view wanted);
  void set(std::string_view wanted, Value value);
  void erase(std::string_view wanted);
};

/// Layers of TOML, each merged over those before it. Tables merge key by key; anything else is
/// replaced, and so is an instance whose `plugin` changes. Adding never throws: mistakes gather
/// here, and a Pipeline reports them with its own.
class Config {
 public:
  Config& add_file(const std::filesystem::path& path);
  /// `name` stands for the file in messages.
  Config& add_text(std::string_view toml, const std::string& name = "config",
                   const std::filesystem::path& folder = {});
  /// `KEY=VALUE`, where a value that is no TOML counts as text.
  Config& add_setting(const std::string& assignment);
  /// A whole log, or one stream if `channel` is given. The source is chosen by the content.
  Config& add_input(const std::filesystem::path& path, const std::string& channel = "");

  /// With just `run` and one other top-level table.
  [[nodiscard]] Config only(std::string_view section) const;
  [[nodiscard]] const Value& root() const { return root_; }
  [[nodiscard]] const std::vector<std::string>& mistakes() const { return mistakes_; }

 private:
  Value root_;
  std::vector<std::string> mistakes_;
  int logs_ = 0;
};

std::string to_toml(const Value& value);

}  // namespace tb::kernel
