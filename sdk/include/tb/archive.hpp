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
/// A member may be plain data, a matrix, a standard container of members, or have its own `state`.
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
  static constexpr bool kLists =
      requires(Member member, Archive archive) { member.state(archive); };
  template <class Member>
  static constexpr bool kPlain = std::is_trivially_copyable_v<Member> && !kLists<Member>;

  template <class Member>
  void transfer(Member& member) {
    if constexpr (kLists<Member>) {
      member.state(*this);
    } else if constexpr (kPlain<Member>) {
      bytes(&member, sizeof member);
    } else if constexpr (requires { member.cols(); }) {  // a matrix, whose size does not change
      bytes(member.data(), static_cast<std::size_t>(member.size()) * sizeof(*member.data()));
    } else if constexpr (requires { member.has_value(); }) {
      bool full = member.has_value();
      transfer(full);
      if (!full) return member.reset();
      transfer(member ? *member : member.emplace());
    } else if constexpr (requires { typename Member::mapped_type; }) {
      std::vector<std::pair<typename Member::key_type, typename Member::mapped_type>> pairs(
          member.begin(), member.end());
      transfer(pairs);
      if (saved_ == nullptr) member = Member(pairs.begin(), pairs.end());
    } else if constexpr (requires { member.second; }) {
      (*this)(member.first, member.second);
    } else {
      transfer_elements(member);
    }
  }

  template <class Container>
  void transfer_elements(Container& elements) {
    static_assert(requires { elements.begin(); }, "give this type `void state(tb::Archive&)`");
    using Element = typename Container::value_type;
    if constexpr (requires { elements.resize(1); }) {
      std::size_t count = elements.size();
      transfer(count);
      elements.resize(count);
    }
    if constexpr (kPlain<Element> && requires { elements.data(); }) {
      bytes(elements.data(), elements.size() * sizeof(Element));
    } else {
      for (Element& element : elements) transfer(element);
    }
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
