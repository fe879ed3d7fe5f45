#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

namespace tb {

/// A queue that reuses its slots: once it has reached its usual length it never allocates, and
/// neither do elements that keep their capacity.
template <class Element>
class Ring {
 public:
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }

  Element& operator[](std::size_t i) { return slots_[(first_ + i) & mask_]; }
  const Element& operator[](std::size_t i) const { return slots_[(first_ + i) & mask_]; }
  Element& front() { return (*this)[0]; }
  Element& back() { return (*this)[size_ - 1]; }
  [[nodiscard]] const Element& front() const { return (*this)[0]; }
  [[nodiscard]] const Element& back() const { return (*this)[size_ - 1]; }

  /// Adds a slot at the back. It still holds whatever it held last.
  Element& extend() {
    if (slots_.empty() || size_ > mask_) grow();
    return (*this)[size_++];
  }
  void push_back(const Element& element) { extend() = element; }

  /// Moves the last element forward until it is in order, and returns its index.
  template <class Less>
  std::size_t sort_in_last(Less less) {
    std::size_t i = size_ - 1;
    for (; i > 0 && less((*this)[i], (*this)[i - 1]); --i) std::swap((*this)[i], (*this)[i - 1]);
    return i;
  }

  void pop_front() {
    first_ = (first_ + 1) & mask_;
    --size_;
  }
  void pop_back() { --size_; }
  void clear() { size_ = 0; }

 private:
  void grow() {
    std::rotate(slots_.begin(), slots_.begin() + static_cast<std::ptrdiff_t>(first_), slots_.end());
    slots_.resize(std::max<std::size_t>(4, 2 * slots_.size()));
    first_ = 0;
    mask_ = slots_.size() - 1;
  }

  std::vector<Element> slots_;
  std::size_t first_ = 0;
  std::size_t size_ = 0;
  std::size_t mask_ = 0;
};

}  // namespace tb
