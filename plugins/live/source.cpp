#include <fmt/format.h>

#include <charconv>
#include <set>
#include <tb/airspeed.hpp>
#include <tb/onboard.hpp>
#include <tb/source.hpp>
#include <tb/status.hpp>

#include "../common/log/asides.hpp"
#include "../common/mavlink/decoder.hpp"
#include "../common/mavlink/fields.hpp"
#include "link.hpp"
#include "messages.hpp"
#include "vehicle_clock.hpp"

namespace tb::live {
namespace {

using std::uint16_t, std::uint8_t;

constexpr Time kTickNs = 100'000'000;
constexpr int kTicksPerGreeting = 10;

const Names kChannels{"imu0",        "imu1",        "imu2",
                      "gnss0",       "gnss1",       "baro0",
                      "baro1",       "baro2",       "mag0",
                      "mag1",        "mag2",        "range0",
                      "flow0",       "vio",         "onboard",
                      "airspeed0",   "airspeed1",   "imu0.status",
                      "imu1.status", "imu2.status", "onboard.verdicts"};

const tb_type* type_on(std::string_view channel) {
  if (channel.ends_with(".status")) return type_of<ImuStatus>();
  if (channel == log::Role::kVerdicts) return type_of<OnboardVerdicts>();
  if (channel.starts_with("airspeed")) return type_of<Airspeed>();
  if (channel.starts_with("imu")) return type_of<Imu>();
  if (channel.starts_with("gnss")) return type_of<Gnss>();
  if (channel.starts_with("baro")) return type_of<Baro>();
  if (channel.starts_with("mag")) return type_of<Mag>();
  if (channel == "range0") return type_of<Distance>();
  return channel == "flow0" ? type_of<Flow>() : type_of<Pose>();
}

std::string channel_for(const log::Role& role) {
  if (role.family == "vio" || role.family.starts_with("onboard")) return role.family;
  return role.family + std::to_string(role.family == "range" ? 0 : role.order) +
         (role.is_status ? ".status" : "");
}

Time host_now() { return std::chrono::steady_clock::now().time_since_epoch().count(); }

/// The only plugin that reads the wall clock. All that it learns from it goes out as stamps and as
/// samples on `link`, so a recording of its channels replays the same.
class Mavlink final : public Source, private log::Contents {
 public:
  explicit Mavlink(Setup& setup)
      : written_(setup.text("address", "udp://127.0.0.1:14540",
                            "udp://HOST:PORT listens, udpout://HOST:PORT calls; or "
                            "serial://DEVICE:BAUD")),
        system_(id(setup, "system", 1, "MAVLink id of the vehicle")),
        autopilot_(id(setup, "component", 1, "Of its autopilot")),
        own_component_(id(setup, "own_component", 197, "Under which we send")),
        decoder_(*this, system_),
        statuses_(setup.advertise<LinkStatus>("link", "link")) {
    for (const std::string& name :
         setup.texts("channels", {"imu0", "gnss0", "baro0", "mag0", "onboard"},
                     "The sensors that the vehicle sends", kChannels)) {
      outlets_[name].channel = &setup.advertise(name, type_on(name), log::sensor_of(name),
                                                name.starts_with("onboard") ? TB_CHANNEL_TRUTH : 0);
    }
    read_records(setup);
    read_requests(setup);
    setup.subscribe({"send", {"*.frames"}, "Messages to send", TB_READ_FEEDBACK | TB_READ_OPTIONAL},
                    &Mavlink::send, this);
    try {
      address_ = Address::parse(written_);
    } catch (const std::invalid_argument& error) {
      setup.refuse("address", error.what());
    }
  }

 private:
  struct Outlet {
    const Channel* channel = nullptr;
    const log::Stream* stream = nullptr;
    Time last_ns = kNever;
  };

  static uint8_t id(Setup& setup, const char* key, int fallback, const char* help) {
    return static_cast<uint8_t>(setup.integer(key, fallback, between(1, 255), help));
  }

  void read_records(Setup& setup) {
    records = setup.table("records",
                          "Message whose numbers become a channel, as in battery = "
                          "'SYS_STATUS'");
    for (auto& [name, message] : records) {
      if (message.ends_with("[0]")) message.resize(message.size() - 3);
      const std::string topic = message.substr(0, message.find('['));
      if (const auto layout = mavlink::layout_of(topic)) {
        const tb_type* type = record_types.try_emplace(topic, topic, *layout).first->second.type();
        outlets_[name].channel = &setup.advertise(
            name, type, name, log::is_reference_topic(topic) ? TB_CHANNEL_TRUTH : 0);
      } else if (!message.empty()) {
        Names known;
        for (const auto& it : mavlink::described_messages()) known.emplace_back(it.name);
        setup.refuse("records",
                     "the fields of '" + topic + "' are not known" + suggestion(topic, known));
      }
    }
  }

  void read_requests(Setup& setup) {
    constexpr uint16_t kSetMessageInterval = 511;
    for (const auto& [name, rate] :
         setup.table("request", "Commands the vehicle to send at these rates: HIGHRES_IMU = 200")) {
      const mavlink::Definition* message = mavlink::definition_named(name);
      float rate_hz = 0;
      const auto parsed = std::from_chars(rate.data(), rate.data() + rate.size(), rate_hz);
      if (message == nullptr) {
        setup.refuse("request", "'" + name + "' is no MAVLink message");
      } else if (*parsed.ptr != 0 || !(rate_hz >= 0.01F && rate_hz <= 1e4F)) {
        setup.refuse("request", name + ": expected a rate from 0.01 to 10000 Hz, not " + rate);
      } else {
        requests_.push_back(Outgoing{.id = kCommandLong}.put(
            static_cast<float>(message->id), 1e6F / rate_hz, std::array<float, 5>{},
            kSetMessageInterval, system_, autopilot_));
      }
    }
  }

  void start() override {
    try {
      link_ = Link::open(address_);
    } catch (const std::runtime_error& error) {
      throw BadInput(written_ + " cannot be opened: " + error.what());
    }
    inform(fmt::format("waiting for system {} on {}; Ctrl-C ends the run", system_, written_));
  }

  [[nodiscard]] double progress() const override { return kAbsent; }

  bool read() override {
    const auto bytes =
        link_->receive(std::chrono::nanoseconds(std::max<Time>(due_ns_ - host_now(), 0)));
    host_ns_ = host_now();
    splitter_.add(bytes, address_.kind != Address::Kind::kSerial);
    while (const auto frame = splitter_.next()) hear(*frame);
    if (host_ns_ >= due_ns_) tick();
    return true;
  }

  void hear(const mavlink::Frame& frame) {
    if (frame.system != system_) {
      ++status_.foreign;
      if (heard_ns_ == kNever)
        mention(fmt::format("ignoring system {}; see `system`", frame.system));
      return;
    }
    if (frame.component != autopilot_) {
      if (mavlink::may_come_from_a_peripheral(frame.id)) decoder_.read(frame, host_ns_);
      return;
    }
    link_->answer_sender();
    count(frame.sequence);
    // The vehicle may have rebooted, and forgotten.
    if (host_ns_ - std::exchange(heard_ns_, host_ns_) > kTicksPerGreeting * kTickNs) {
      for (const Outgoing& request : requests_) send(request);
    }
    if (frame.id == kTimesync) return synchronise(frame);
    decoder_.read(frame, host_ns_);
  }

  /// A number from the recent past is a frame that was overtaken, and so not lost after all.
  void count(uint8_t sequence) {
    const auto skipped = static_cast<uint8_t>(sequence - next_sequence_);
    if (status_.received++ > 0 && skipped >= 224 && host_ns_ - heard_ns_ < kTickNs) {
      status_.lost -= status_.lost > 0 ? 1 : 0;
      return;
    }
    if (status_.received > 1) status_.lost += skipped;
    next_sequence_ = sequence + 1;
  }

  /// We answer in the vehicle's own time, so our stamps are right whether or not it corrects them.
  void synchronise(const mavlink::Frame& frame) {
    std::array<Time, 2> times{};
    frame.payload.copy(reinterpret_cast<char*>(times.data()), sizeof times);
    const auto [answer_ns, asked_ns] = times;
    if (answer_ns == 0 && clock_.is_known()) {
      send(Outgoing{.id = kTimesync}.put(clock_.since_boot(host_ns_), asked_ns, system_,
                                         autopilot_));
    } else if (answer_ns != 0 && asked_ns == asked_ns_) {
      clock_.add_round_trip(asked_ns, answer_ns, host_ns_);
    }
  }

  void tick() {
    constexpr std::array<uint8_t, 9> kOnboardController{0, 0, 0, 0, 18, 8, 0, 4, 3};
    due_ns_ = host_ns_ + kTickNs;
    if (ticks_++ % kTicksPerGreeting == 0) {
      send(Outgoing{.id = kHeartbeat}.put(kOnboardController));
      asked_ns_ = host_now();
      send(Outgoing{.id = kTimesync}.put(Time{0}, asked_ns_, system_, autopilot_));
    }
    status_.overflowed = link_->overflowed();
    status_.garbage_bytes = splitter_.garbage_bytes();
    if (!clock_.is_known() || clock_.timeline(host_ns_) <= status_.time_ns) return;
    status_.time_ns = clock_.timeline(host_ns_);
    status_.silence_s = to_seconds(host_ns_ - heard_ns_);
    status_.round_trip_s = clock_.round_trip_s();
    statuses_.publish(status_);
  }

  void send(const Outgoing& given) {
    Outgoing message = given;
    if (message.id == kOdometry)
      message.payload[0] = static_cast<std::uint64_t>(message.time_ns - clock_.shift_ns()) / 1000;
    if (message.id == kSetAttitudeTarget) {
      message.bytes()[36] = static_cast<char>(system_);
      message.bytes()[37] = static_cast<char>(autopilot_);
    }
    mavlink::pack({.system = system_,
                   .component = own_component_,
                   .sequence = own_sequence_++,
                   .definition = mavlink::definition_of(message.id),
                   .payload = {message.bytes(), std::min<std::size_t>(message.size, 255)}},
                  packed_);
    if (packed_.empty() || !link_->send(packed_)) ++status_.unsent;
  }

  /// A sensor may come in several forms. A finer one takes over when it is first heard.
  Outlet* outlet_for(const log::Stream& stream) {
    const auto coarseness = [](const log::Stream& it) {
      return std::pair(it.role.rank, it.role.group.empty());
    };
    if (stream.role.family == log::Role::kRecord) {
      const auto named =
          std::ranges::find(records, stream.name(), [](auto& it) { return it.second; });
      return named == records.end() ? nullptr : &outlets_.at(named->first);
    }
    if (stream.role.rank == log::Role::kOnRequest) return nullptr;
    const std::string name = channel_for(stream.role);
    const auto found = outlets_.find(name);
    if (found == outlets_.end()) {
      // A status is sent for three IMUs, however many there are.
      if (!stream.role.is_status)
        mention("the vehicle also sends " + name + ", which is not among `channels`");
      return nullptr;
    }
    Outlet& outlet = found->second;
    if (outlet.stream == nullptr || coarseness(stream) < coarseness(*outlet.stream))
      outlet.stream = &stream;
    return outlet.stream == &stream ? &outlet : nullptr;
  }

  void take(log::Stream& stream, const void* message, Time stamp_ns, const Buffer&) override {
    Outlet* outlet = outlet_for(stream);
    if (outlet == nullptr || stamp_ns == kNever) return;
    const std::optional<Time> time_ns = clock_.place(stamp_ns, host_ns_);
    status_.mistimed += time_ns ? 0 : 1;
    // Autopilots repeat a sample until there is a new one.
    if (!time_ns || std::exchange(outlet->last_ns, *time_ns) == *time_ns) return;
    sample_.resize((stream.type->size / sizeof(Time)) + 1);
    std::memcpy(sample_.data(), message, stream.type->size);
    sample_[0] = *time_ns;
    const Message envelope{outlet->channel, sample_.data(), clock_.timeline(host_ns_)};
    host()->publish(host(), &envelope);
  }

  [[nodiscard]] bool wants(const log::Stream& /*stream*/) const override { return true; }

  void mention(const std::string& text) {
    constexpr std::size_t kMost = 20;
    if (mentioned_.size() < kMost && mentioned_.insert(text).second) inform(text);
  }

  void finish() override {
    for (const Column& it : columns_of(*type_of<LinkStatus>())) {
      if (it.field->scalar == TB_FIELD_U64) summarise("link", it.name, it.read(&status_));
    }
    if (heard_ns_ == kNever) return warn(fmt::format("never heard system {}", system_));
    for (const auto& [name, outlet] : outlets_) {
      if (outlet.last_ns == kNever && name != "onboard") warn("the vehicle never sent " + name);
    }
  }

  std::string written_;
  uint8_t system_;
  uint8_t autopilot_;
  uint8_t own_component_;
  mavlink::Decoder decoder_;
  Output<LinkStatus> statuses_;
  Address address_;
  std::map<std::string, Outlet> outlets_;
  std::vector<Outgoing> requests_;

  std::unique_ptr<Link> link_;
  mavlink::Splitter splitter_;
  VehicleClock clock_;
  LinkStatus status_{.time_ns = kNever};
  std::set<std::string> mentioned_;
  std::string packed_;
  std::vector<Time> sample_;
  Time host_ns_ = 0;
  Time due_ns_ = 0;
  Time heard_ns_ = kNever;
  Time asked_ns_ = kNever;
  std::uint64_t ticks_ = 0;
  uint8_t next_sequence_ = 0;
  uint8_t own_sequence_ = 0;
};

}  // namespace
}  // namespace tb::live

TB_PLUGIN(tb::live::Mavlink, "mavlink", "A live vehicle, by MAVLink over UDP or a serial port")
