#pragma once

#include <deque>
#include <tb/buffer.hpp>
#include <tb/kernel/pipeline.hpp>

namespace tb::validator {

/// A message that outlives the call that passed it.
struct Kept {
  explicit Kept(const Message& message);

  [[nodiscard]] Message message() const { return {channel, words.data(), arrival_ns}; }
  [[nodiscard]] std::byte* bytes() { return reinterpret_cast<std::byte*>(words.data()); }
  [[nodiscard]] Time time_ns() const { return words[0]; }

  const Channel* channel;
  Time arrival_ns;
  std::vector<Time> words;
  std::vector<Buffer> buffers;
};

/// Every message of a short simulated flight with a fault in it, for plugins to be tried on.
class Tape {
 public:
  Tape(const kernel::Config& flight, kernel::Catalog& catalog);

  /// The sensor's health at that moment of the flight.
  [[nodiscard]] std::vector<tb_fault> faults(Time time_ns) const;
  [[nodiscard]] tb_health health(std::uint64_t sensor_bit, Time time_ns) const;
  [[nodiscard]] std::string names_of(std::uint64_t sensors) const;

  std::vector<const Channel*> channels;
  std::deque<Kept> messages;

 private:
  std::map<std::uint64_t, std::string> sensors_;
  std::vector<HealthChange> changes_;
  std::unique_ptr<kernel::Pipeline> pipeline_;  ///< It owns the channels, types and models.
};

/// Smooth, modest values, for a type that the flight lacks.
std::vector<Kept> make_up(const Channel& channel, Time from_ns, Time to_ns);

/// The content of a message's fields and buffers, without padding or addresses.
std::string content_of(const Message& message);

}  // namespace tb::validator
