#pragma once

#include <cstddef>
#include <cstring>
#include <span>
#include <stdexcept>
#include <tb/ring.hpp>
#include <type_traits>
#include <vector>

namespace tb {

/// Saves or restores a plugin's state. One list of members serves both directions, so the two
/// cannot disagree:  `void state(tb::Archive& archive) override { archive(sum_, window_); }`
class Archive {
 public:
  explicit Archive(std::vector<std::byte>& saved) : saved_(&saved) { saved.clear(); }
  explicit Archive(std::span<const std::byte> unread) : unread_(unread) {}

  template <class... Members>
  void operator()(Members&... members) {
    (transfer(members), ...);
  }

  void bytes(void* data, std::size_t count) {
    if (saved_ != nullptr) {
      const auto* first = static_cast<const std::byte*>(data);
      saved_->insert(saved_->end(), first, first + count);
      return;
    }
    if (count > unread_.size()) throw std::logic_error("restores more state than it saved");
    if (count > 0) std::memcpy(data, unread_.data(), count);
    unread_ = unread_.subspan(count);
  }

 private:
  template <class Member>
  void transfer(Member& member) {
    if constexpr (requires { member.state(*this); }) {
      member.state(*this);
    } else if constexpr (std::is_trivially_copyable_v<Member>) {
      bytes(&member, sizeof member);
    } else {  // a matrix, whose size does not change
      bytes(member.data(), static_cast<std::size_t>(member.size()) * sizeof(*member.data()));
    }
  }

  template <class Element>
  void transfer(std::vector<Element>& elements) {
    std::size_t count = elements.size();
    transfer(count);
    elements.resize(count);
    for (Element& element : elements) transfer(element);
  }

  template <class Element>
  void transfer(Ring<Element>& ring) {
    std::size_t count = ring.size();
    transfer(count);
    while (ring.size() > count) ring.pop_back();
    while (ring.size() < count) ring.extend();
    for (std::size_t i = 0; i < count; ++i) transfer(ring[i]);
  }

  std::vector<std::byte>* saved_ = nullptr;
  std::span<const std::byte> unread_;
};

}  // namespace tb
