// A program with sensors of its own. It pushes their samples into the kernel, which runs the
// shipped plugins on another thread, and it hears of each fault as it is raised.

#include <condition_variable>
#include <deque>
#include <future>
#include <iostream>
#include <tb/kernel/pipeline.hpp>
#include <tb/random.hpp>
#include <tb/sink.hpp>
#include <tb/source.hpp>
#include <variant>

namespace {

struct End {};
using Sample = std::variant<tb::Imu, tb::Pose, End>;

/// The kernel has one thread, so samples cross to it here. When it is full, the oldest is dropped.
class Inbox {
 public:
  void push(const Sample& sample) {
    const std::scoped_lock lock(mutex_);
    if (samples_.size() == kCapacity) samples_.pop_front();
    samples_.push_back(sample);
    filled_.notify_one();
  }

  Sample pop() {
    std::unique_lock lock(mutex_);
    filled_.wait(lock, [this] { return !samples_.empty(); });
    const Sample sample = samples_.front();
    samples_.pop_front();
    return sample;
  }

 private:
  static constexpr std::size_t kCapacity = 10'000;

  std::mutex mutex_;
  std::condition_variable filled_;
  std::deque<Sample> samples_;
};

class Sensors final : public tb::Source {
 public:
  Sensors(tb::Setup& setup, Inbox& inbox)
      : inbox_(&inbox),
        imu_(setup.advertise<tb::Imu>("imu0", "imu0")),
        poses_(setup.advertise<tb::Pose>("vio", "vio")) {}

 private:
  bool read() override {
    const Sample sample = inbox_->pop();
    if (const auto* imu = std::get_if<tb::Imu>(&sample)) imu_.publish(*imu);
    if (const auto* pose = std::get_if<tb::Pose>(&sample)) poses_.publish(*pose);
    return !std::holds_alternative<End>(sample);
  }

  Inbox* inbox_;
  tb::Output<tb::Imu> imu_;
  tb::Output<tb::Pose> poses_;
};

class Alarm final : public tb::Sink {
 public:
  explicit Alarm(tb::Setup& setup) {
    setup.subscribe({nullptr, {"bus.faults"}}, tb::type_of<tb::FaultEvent>(), {&Alarm::sound});
  }

 private:
  static void sound(const tb::Message& message) {
    const auto& fault = tb::payload<tb::FaultEvent>(message);
    std::cout << fault.sensors.view() << (fault.raised != 0 ? " failed at " : " recovered at ")
              << tb::to_seconds(fault.time_ns) << " s\n";
  }
};

/// Stands in for drivers: the vehicle is still, and its VIO jumps by 2 m after 5 s.
void sense(Inbox& inbox) {
  tb::Random random;
  for (int i = 0; i < 2000; ++i) {
    const tb::Time time_ns = tb::from_seconds(i * 0.005);
    inbox.push(tb::Imu{time_ns, {}, {0, 0, tb::kGravity}});
    if (i % 10 == 0)
      inbox.push(tb::Pose{time_ns, {i < 1000 ? 0.0 : 2.0, random.normal(0.01), 0}, {0, 0, 0, 1}});
  }
  inbox.push(End{});
}

}  // namespace

int main() try {
  const std::filesystem::path prefix = TRUEBEARING_PREFIX;
  tb::kernel::Catalog catalog({prefix / "lib/truebearing"});
  tb::kernel::Config config;
  config.add_text("sensor = { imu0.plugin = 'imu', vio.plugin = 'pose' }");
  config.add_file(prefix / "share/truebearing/configs/strategies/vio_guard.toml");

  Inbox inbox;
  const std::vector<tb::kernel::Guest> guests{
      {"source", "mine", [&](tb::Setup& it) { return std::make_unique<Sensors>(it, inbox); }},
      {"sink", "alarm", [](tb::Setup& it) { return std::make_unique<Alarm>(it); }}};
  tb::kernel::Pipeline pipeline(config, catalog, {guests});

  auto running = std::async(std::launch::async, [&] { return pipeline.run(); });
  sense(inbox);
  const tb::kernel::Outcome outcome = running.get();
  if (outcome.status != tb::kernel::Outcome::Status::kOk) throw std::runtime_error(outcome.failure);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
