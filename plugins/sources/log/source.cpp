#include "source.hpp"

#include <fmt/format.h>

#include "bytes.hpp"
#include "channels.hpp"

namespace tb::log {
namespace {

constexpr std::size_t kMostFlights = 1000;
constexpr int kSamplesPerRead = 32;

std::vector<Topic> topics_of(const Contents& contents) {
  std::map<std::string, Names> channels;
  for (const Stream& stream : contents.streams) {
    if (stream.channel != nullptr) channels[stream.role.topic].emplace_back(stream.channel->name);
  }
  std::vector<Topic> topics;
  for (const auto& [name, tally] : contents.topics) {
    if (tally.count == 0) continue;
    topics.push_back({0, tally.first_ns, tally.last_ns, tally.count, Text<256>(name),
                      Text<128>(tally.type), Text<128>(join(channels[name], ","))});
  }
  return topics;
}

}  // namespace

Source::Source(Setup& setup, const char* path_help, Open open) : open_(std::move(open)) {
  path = setup.path("path", path_help);
  const auto chosen =
      setup.table("topics", "Topic that a channel comes from, as in imu0 = '/imu'; '' for none");
  const int flight = setup.integer("flight", 0, between(0, kMostFlights),
                                   "Which to replay if the clock restarts; 0 is the longest");
  window_ns_ = from_seconds(
      setup.number("reorder", 1, between(0.01, 60, "s"), "How far out of order the log may be"));
  topics_ = setup.advertise<Topic>(setup.name() + ".topics");
  if (path.empty()) return;

  begin_pass();
  while (reader_->next()) {
  }
  reader_.reset();
  clock_->flush();
  if (clock_->wild() > 0) {
    caution(
        fmt::format("{}: dropped {} sample(s) stamped far from those around them, the first at "
                    "{:.3f} s",
                    path.string(), clock_->wild(), to_seconds(clock_->first_wild_ns())));
  }
  surveying = false;
  choose_flight(setup, static_cast<std::size_t>(flight));
  advertise_channels(setup, streams, flight_.counts, chosen);
  surveyed_ = topics_of(*this);
  if (fixed_wing) summarise("log", "fixed_wing", 1);
}

void Source::begin_pass() {
  ordinal_ = 0;
  clock_.emplace(window_ns_, [this](Sample& sample, bool restarted) { accept(sample, restarted); });
  sorter_.emplace(window_ns_);
  reader_ = open_(*this);
}

void Source::take(Stream& stream, const void* message, Time arrival_ns, const Buffer& bulk) {
  const std::uint64_t ordinal = ordinal_++;
  if (arrival_ns == kNever || ordinal < flight_.begin || ordinal >= flight_.end) return;
  const auto fill = [&](Sample& sample) {
    sample.arrival_ns = arrival_ns;
    sample.ordinal = ordinal;
    sample.stream = &stream;
    std::memcpy(sample.message.data(), message, stream.type->size);
    if (bulk.view().owner != nullptr) sample.bulk = bulk;
  };
  if (!clock_->passes(arrival_ns)) {
    Sample sample{};
    fill(sample);
    clock_->hold(std::move(sample));
  } else if (surveying) {
    count(stream, arrival_ns);
  } else if (stream.is_wanted) {
    Sample& slot = sorter_->slot();
    fill(slot);
    sorter_->sort_in(slot);
  }
}

void Source::accept(Sample& sample, bool restarted) {
  if (!surveying) {
    if (sample.stream->is_wanted) sorter_->sort_in(sorter_->slot() = std::move(sample));
    return;
  }
  if (restarted) {
    if (flights_.size() == kMostFlights) {
      throw BadInput(fmt::format("{}: its clock restarts more often than the limit of {} times",
                                 path.string(), kMostFlights));
    }
    flights_.back().end = sample.ordinal;
    flights_.push_back({.begin = sample.ordinal});
  }
  count(*sample.stream, sample.arrival_ns);
}

void Source::count(const Stream& stream, Time arrival_ns) {
  Flight& flight = flights_.back();
  if (stream.index >= flight.counts.size()) flight.counts.resize(stream.index + 1);
  ++flight.counts[stream.index];
  if (flight.first_ns == kNever) flight.first_ns = arrival_ns;
  flight.last_ns = std::max(flight.last_ns, arrival_ns);
}

void Source::choose_flight(Setup& setup, std::size_t wanted) {
  const auto length = [](const Flight& flight) { return flight.last_ns - flight.first_ns; };
  auto chosen = std::ranges::max_element(flights_, {}, length);
  if (wanted > flights_.size()) {
    setup.refuse("flight", fmt::format("{} holds {} flight(s)", path.string(), flights_.size()));
  } else if (wanted > 0) {
    chosen = flights_.begin() + static_cast<std::ptrdiff_t>(wanted - 1);
  }
  flight_ = *chosen;
  flight_.counts.resize(streams.size());
  if (flights_.size() == 1) return;
  Names lengths;
  for (const Flight& flight :
       std::span(flights_).first(std::min<std::size_t>(flights_.size(), 20))) {
    lengths.push_back(fmt::format("{:.0f}", to_seconds(length(flight))));
  }
  flight_notice_ = fmt::format(
      "{}: the clock restarts, so it holds {} flights (of {} s); replaying number {}. Choose "
      "another with source.{}.flight",
      path.string(), flights_.size(), join(lengths, ", "), chosen - flights_.begin() + 1,
      setup.name());
}

void Source::start() {
  for (const std::string& text : damage) warn(text);
  if (damaged_stretches > damage.size()) {
    warn(fmt::format("{}: {} damaged stretches in all; {} bytes lost", path.string(),
                     damaged_stretches, damaged_bytes));
  }
  if (damaged_stretches > 0) summarise("log", "bytes_lost", static_cast<double>(damaged_bytes));
  if (!flight_notice_.empty()) warn(flight_notice_);
  finish();
  for (Stream& stream : streams) {
    // Faults and counts need the small samples whether or not anything reads them.
    const bool is_bulky =
        std::ranges::count(std::span(stream.type->fields, stream.type->field_count),
                           TB_FIELD_BUFFER, &tb_field::scalar) > 0;
    stream.is_wanted = stream.channel != nullptr && (!is_bulky || stream.channel->readers > 0);
  }
  begin_pass();
}

bool Source::read() {
  for (int published = 0; published < kSamplesPerRead;) {
    Sample* sample = sorter_->due(reader_ == nullptr);
    if (sample == nullptr && reader_ == nullptr) {
      publish_topics();
      return false;
    }
    if (sample == nullptr) {
      if (ordinal_ < flight_.end && reader_->next()) continue;
      reader_.reset();
      clock_->flush();
      continue;
    }
    // Loggers write a topic again when another part of it changes.
    Stream& stream = *sample->stream;
    const auto time_ns = load<Time>(sample->message.data());
    if (std::exchange(stream.last_ns, time_ns) != time_ns ||
        (stream.type->flags & TB_TYPE_SHARES_TIME) != 0) {
      published_ns_ = std::max(published_ns_, sample->arrival_ns);
      const Message message{stream.channel, sample->message.data(), published_ns_};
      host()->publish(host(), &message);
      published += sample->bulk.view().size > 0 ? kSamplesPerRead : 1;
    }
    sorter_->pop();
  }
  return true;
}

void Source::publish_topics() const {
  if (!topics_.is_read()) return;
  for (const Topic& topic : surveyed_) topics_.publish(topic, published_ns_);
}

void Source::finish() {
  while (cautions_given_ < cautions.size()) warn(cautions[cautions_given_++]);
}

}  // namespace tb::log
