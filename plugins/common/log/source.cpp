#include "source.hpp"

#include <fmt/format.h>

#include "bytes.hpp"
#include "channels.hpp"
#include "facts.hpp"
#include "unused.hpp"

namespace tb::log {
namespace {

constexpr int kSamplesPerRead = 32;

std::vector<Topic> topics_of(const Contents& contents) {
  std::map<std::string, Names> channels;
  for (const Stream& stream : contents.streams) {
    if (stream.channel == nullptr) continue;
    channels[stream.role.topic].emplace_back(stream.channel->name);
    if (!stream.partner.empty()) channels[stream.partner].emplace_back(stream.channel->name);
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

Source::Source(Setup& setup, const std::filesystem::path& log, Open open, const Cameras& cameras)
    : open_(std::move(open)) {
  path = log;
  const auto chosen =
      setup.table("topics", "Topic that a channel comes from, as in imu0 = '/imu'; '' for none");
  records = setup.table("records",
                        "Autopilot's record whose numbers become a channel, as in "
                        "motors = 'RCOU'");
  const int flight = setup.integer("flight", 0, between(0, Flights::kMost),
                                   "Which to replay if the clock restarts; 0 is the longest");
  window_ns_ = from_seconds(
      setup.number("reorder", 1, between(0.01, 60, "s"), "How far out of order the log may be"));
  const bool gives_attitude = setup.flag(
      "attitude", false, "Also publish the attitude of `onboard` as attitude0, for any reader");
  topics_ = setup.advertise<Topic>(setup.name() + ".topics");
  if (path.empty()) return;

  survey();
  if (needs_another_survey || least_window_ns > window_ns_) {
    window_ns_ = std::max(window_ns_, least_window_ns);
    survey();
  }
  if (const ClockFollower& clock = pass_->clock; clock.wild() > 0) {
    caution(fmt::format(
        "{}: dropped {} sample(s) stamped far from those around them, the first at {:.3f} s",
        path.string(), clock.wild(), to_seconds(clock.first_wild_ns())));
  }
  passes_.clear();
  surveying = false;
  flight_ = flights_.choose(setup, *this, static_cast<std::size_t>(flight), flight_notice_);
  advertise_channels(setup, *this, flight_.counts, chosen);
  if (on_channels) on_channels();
  warn_of_unused(*this, flight_.counts, chosen, setup.name());
  advertise_calibrations(setup, cameras);
  if (gives_attitude) advertise_attitude(setup);
  surveyed_ = topics_of(*this);
  advertise_facts(setup);
}

void Source::begin_pass(const Stretch& stretch) {
  const auto accept_it = [this](Sample& sample, bool restarted) { accept(sample, restarted); };
  pass_ = &passes_.emplace_back(Pass{stretch, {window_ns_, accept_it}, Sorter(window_ns_)});
  pass_->reader = open_(*this);
}

void Source::survey() {
  for (auto& [name, tally] : topics) tally = {tally.type};
  damage.clear();
  damaged_stretches = damaged_bytes = 0;
  flights_ = {};
  begin_pass({});
  while (pass_->reader->next()) {
  }
  pass_->reader.reset();
  pass_->clock.flush();
}

void Source::advertise_calibrations(Setup& setup, const Cameras& cameras) {
  const auto is_calibrated = [&](const Stream& it) {
    return cameras.of_topic(it.role.topic) != nullptr;
  };
  // Kalibr numbers its cameras in its own order, so their topics decide if the log has any of them.
  const bool by_topic = std::ranges::any_of(streams, is_calibrated);
  for (const Stream& stream : streams) {
    if (stream.channel == nullptr || !carries<Image>(*stream.channel)) continue;
    const std::string name = stream.channel->name;
    const CameraCalibration* found = nullptr;
    for (const auto& [prefix, calibration] : calibrations) {
      if ((stream.role.topic + '/').starts_with(prefix)) found = &calibration;
    }
    const std::string topic = cameras.topics.contains(name) ? cameras.topics.at(name) : "";
    if (is_calibrated(stream)) {
      found = cameras.of_topic(stream.role.topic);
    } else if (cameras.by_name.contains(name) && (!by_topic || topic.empty())) {
      found = &cameras.by_name.at(name);
      if (!topic.empty() && stream.role.topic.find('/') != std::string::npos) {
        caution(fmt::format("{}: has no {}, so its calibration is given to {} ({})", path.string(),
                            topic, name, stream.role.topic));
      }
    } else if (by_topic) {
      caution(fmt::format("{}: the calibration file has no camera with the rostopic {} ({})",
                          path.string(), stream.role.topic, name));
    }
    if (found == nullptr) continue;
    cameras_.emplace_back(setup.advertise<CameraCalibration>(name + ".calibration"), *found);
  }
}

void Source::advertise_attitude(Setup& setup) {
  for (const Stream& stream : streams) {
    if (stream.channel != nullptr && std::string_view(stream.channel->name) == "onboard" &&
        carries<Pose>(*stream.channel)) {
      attitude_stream_ = &stream;
      attitudes_ = setup.advertise<Pose>("attitude0", "attitude0");
      return;
    }
  }
  setup.refuse("attitude", path.string() + " holds no estimate of the autopilot's own");
}

void Source::advertise_facts(Setup& setup) {
  facts_ = facts_of(*this);
  if (!facts_.empty()) facts_output_ = setup.advertise<Fact>(setup.name() + ".facts");
  for (const Fact& fact : facts_) fact.tell([this](auto... figure) { summarise(figure...); });
}

bool Source::wants(const Stream& stream) const {
  return stream.is_wanted && pass_->ordinal >= pass_->stretch.begin;
}

void Source::take(Stream& stream, const void* message, Time arrival_ns, const Buffer& bulk) {
  Pass& pass = *pass_;
  const std::uint64_t ordinal = pass.ordinal++;
  if (arrival_ns == kNever || ordinal < pass.stretch.begin || ordinal >= pass.stretch.end) return;
  const auto fill = [&](Sample& sample) {
    sample.arrival_ns = arrival_ns;
    sample.ordinal = ordinal;
    sample.stream = &stream;
    const auto* bytes = static_cast<const char*>(message);
    if (stream.type->size <= Sample::kLargest) {
      std::memcpy(sample.message.data(), bytes, stream.type->size);
    } else {
      sample.bulk = Buffer(std::vector<char>(bytes, bytes + stream.type->size));
    }
    if (stream.is_bulky) sample.bulk = bulk;
  };
  if (!pass.clock.passes(arrival_ns)) {
    Sample sample{};
    fill(sample);
    pass.clock.hold(std::move(sample));
  } else if (surveying) {
    flights_.count(stream, arrival_ns);
  } else if (stream.is_wanted) {
    Sample& slot = pass.sorter.slot();
    fill(slot);
    pass.sorter.sort_in(slot);
  }
}

void Source::accept(Sample& sample, bool restarted) {
  if (surveying) {
    if (restarted) flights_.restart(sample.ordinal, path);
    flights_.count(*sample.stream, sample.arrival_ns);
  } else if (sample.stream->is_wanted) {
    pass_->sorter.sort_in(pass_->sorter.slot() = std::move(sample));
  }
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
  // Small samples go out even if nothing reads them, since the run's clock and counts follow them.
  for (Stream& stream : streams) {
    stream.is_wanted =
        stream.channel != nullptr && (!stream.is_bulky || stream.channel->readers > 0);
  }
  for (const Stretch& stretch : flight_.stretches) begin_pass(stretch);
}

Sample* Source::next_of(Pass& pass) {
  pass_ = &pass;
  while (pass.reader != nullptr) {
    if (Sample* sample = pass.sorter.due(false)) return sample;
    if (pass.ordinal < pass.stretch.end && pass.reader->next()) continue;
    pass.reader.reset();
    pass.clock.flush();
  }
  return pass.sorter.due(true);
}

bool Source::read() {
  for (int count = 0; count < kSamplesPerRead; ++count) {
    Pass* earliest = nullptr;
    const Sample* sample = nullptr;
    for (Pass& pass : passes_) {
      const Sample* next = next_of(pass);
      if (next == nullptr || (sample != nullptr && sample->arrival_ns <= next->arrival_ns))
        continue;
      earliest = &pass;
      sample = next;
    }
    if (sample == nullptr) {
      if (!topics_.is_read()) return false;
      for (const Topic& topic : surveyed_) topics_.publish(topic, published_ns_);
      return false;
    }
    const bool was_bulky = publish(*sample) && sample->stream->is_bulky;
    earliest->sorter.pop();
    if (was_bulky) break;
  }
  return true;
}

bool Source::publish(const Sample& sample) {
  Stream& stream = *sample.stream;
  const void* data =
      stream.type->size <= Sample::kLargest ? sample.message.data() : sample.bulk.view().data;
  const auto time_ns = load<Time>(static_cast<const char*>(data));
  // Loggers write a topic again when another part of it changes.
  const bool is_repeated = std::exchange(stream.last_ns, time_ns) == time_ns &&
                           (stream.type->flags & TB_TYPE_SHARES_TIME) == 0;
  if (is_repeated || (stream.is_bulky && sample.bulk.view().size == 0)) return false;
  if (published_ns_ == kNever) {
    for (auto& [output, calibration] : cameras_) {
      calibration.time_ns = sample.arrival_ns;
      output.publish(calibration);
    }
    for (Fact& fact : facts_) {
      fact.time_ns = sample.arrival_ns;
      facts_output_.publish(fact);
    }
  }
  published_ns_ = std::max(published_ns_, sample.arrival_ns);
  const Message message{stream.channel, data, published_ns_};
  host()->publish(host(), &message);
  if (&stream == attitude_stream_) {
    attitudes_.publish({time_ns, {}, load<Pose>(sample.message.data()).q_frame_body},
                       published_ns_);
  }
  return true;
}

double Source::progress() const {
  if (published_ns_ == kNever || flight_.last_ns <= flight_.first_ns) return 0;
  return to_seconds(published_ns_ - flight_.first_ns) /
         to_seconds(flight_.last_ns - flight_.first_ns);
}

void Source::finish() {
  while (cautions_given_ < cautions.size()) warn(cautions[cautions_given_++]);
}

}  // namespace tb::log
