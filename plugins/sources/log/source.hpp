#pragma once

#include <optional>
#include <tb/source.hpp>
#include <tb/topic.hpp>

#include "timeline.hpp"

namespace tb::log {

/// All of a log source but the format. It surveys the log to find its channels and flights, and
/// then replays one flight in the order of arrival.
class Source : public tb::Source, private Contents {
 public:
  using Open = std::function<std::unique_ptr<Reader>(Contents&)>;

  Source(Setup& setup, const char* path_help, Open open);

  /// Opens with a reader that is made from the contents alone.
  template <class Format>
  static std::unique_ptr<Reader> with(Contents& contents) {
    return std::make_unique<Format>(contents);
  }

 private:
  /// A stretch of the log in which the clock does not restart.
  struct Flight {
    std::uint64_t begin = 0;
    std::uint64_t end = std::numeric_limits<std::uint64_t>::max();
    Time first_ns = kNever;
    Time last_ns = kNever;
    std::vector<std::uint64_t> counts{};
  };

  void take(Stream& stream, const void* message, Time arrival_ns, const Buffer& bulk) override;
  void begin_pass();
  void accept(Sample& sample, bool restarted);
  void count(const Stream& stream, Time arrival_ns);
  void choose_flight(Setup& setup, std::size_t wanted);

  void start() override;
  bool read() override;
  [[nodiscard]] double progress() const override { return reader_ ? reader_->progress() : 1; }
  void finish() override;
  void publish_topics() const;

  Open open_;
  Time window_ns_ = 0;
  std::unique_ptr<Reader> reader_;
  std::optional<ClockFollower> clock_;
  std::optional<Sorter> sorter_;
  std::uint64_t ordinal_ = 0;
  std::vector<Flight> flights_{1};
  Flight flight_;
  std::string flight_notice_;
  Time published_ns_ = kNever;
  std::size_t cautions_given_ = 0;
  std::vector<Topic> surveyed_;
  Output<Topic> topics_;
};

}  // namespace tb::log
