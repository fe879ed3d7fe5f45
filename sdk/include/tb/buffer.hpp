#pragma once

#include <tb/abi/message.h>

#include <atomic>
#include <span>
#include <utility>
#include <vector>

namespace tb {

/// Shared ownership of bulk data, such as an image. A message holds only its `view()`, which
/// borrows; a reader that needs the data after the call makes a Buffer from that view.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(const tb_buffer& view) : view_(view) {
    if (view_.retain != nullptr) view_.retain(view_.owner);
  }

  template <class Element>
  explicit Buffer(std::vector<Element> elements) {
    struct Owner {
      std::vector<Element> elements;
      std::atomic<int> users{1};
    };
    auto* owner = new Owner{std::move(elements)};
    view_ = {owner->elements.data(), owner->elements.size() * sizeof(Element), owner,
             [](void* self) { ++static_cast<Owner*>(self)->users; },
             [](void* self) {
               if (--static_cast<Owner*>(self)->users == 0) delete static_cast<Owner*>(self);
             }};
  }

  Buffer(const Buffer& other) : Buffer(other.view_) {}
  Buffer(Buffer&& other) noexcept : view_(std::exchange(other.view_, {})) {}
  Buffer& operator=(Buffer other) noexcept {
    std::swap(view_, other.view_);
    return *this;
  }
  ~Buffer() {
    if (view_.release != nullptr) view_.release(view_.owner);
  }

  [[nodiscard]] const tb_buffer& view() const { return view_; }

 private:
  tb_buffer view_{};
};

template <class Element>
std::span<const Element> elements(const tb_buffer& view) {
  return {static_cast<const Element*>(view.data), view.size / sizeof(Element)};
}

}  // namespace tb
