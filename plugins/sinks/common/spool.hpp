#pragma once

#include <unistd.h>

#include <cstdio>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

namespace tb {

/// A list that moves its older elements into a temporary file, so that a long flight takes no more
/// memory than a short one. Where no such file can be written, they stay in memory.
template <class Element>
class Spool {
  static_assert(std::is_trivially_copyable_v<Element>);

 public:
  static constexpr std::size_t kInMemory = 2048;

  [[nodiscard]] std::size_t size() const { return stored_ + newest_.size(); }

  void push_back(const Element& element) {
    newest_.push_back(element);
    if (newest_.size() % kInMemory != 0) return;
    if (!file_) file_.reset(std::tmpfile());
    const std::size_t bytes = newest_.size() * sizeof(Element);
    if (file_ &&
        std::cmp_equal(pwrite(fileno(file_.get()), newest_.data(), bytes, place_of(stored_)),
                       bytes)) {
      stored_ = size();
      newest_.clear();
    }
  }

  Element operator[](std::size_t index) const {
    if (index >= stored_) return newest_[index - stored_];
    Element element;
    if (pread(fileno(file_.get()), &element, sizeof element, place_of(index)) != sizeof element) {
      throw std::runtime_error("a temporary file cannot be read back");
    }
    return element;
  }

 private:
  static off_t place_of(std::size_t index) { return static_cast<off_t>(index * sizeof(Element)); }

  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, std::fclose};
  std::size_t stored_ = 0;
  std::vector<Element> newest_;
};

}  // namespace tb
