#pragma once

#include <cstdio>
#include <tb/plugin.hpp>

namespace tb {

/// A buffered file whose every failure, a full disk included, is thrown with its name and cause.
class OutputFile {
 public:
  OutputFile() = default;
  explicit OutputFile(std::filesystem::path path);

  void write(std::string_view bytes);
  /// Call it: a destructor cannot report that the last bytes were lost.
  void close();

 private:
  [[noreturn]] void fail() const;

  struct Closer {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };
  std::filesystem::path path_;
  std::unique_ptr<std::FILE, Closer> file_;
};

/// Writes or sends results. Only sinks may read truth, and they never see a replay.
class Sink : public Plugin {
 public:
  static constexpr const char* kKind = "sink";

 protected:
  /// Makes a file in the run's folder, from `start` on. It appears there when the run ends.
  [[nodiscard]] OutputFile create(const std::string& name) const;
};

}  // namespace tb
