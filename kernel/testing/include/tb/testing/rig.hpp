#pragma once

#include <tb/kernel/pipeline.hpp>
#include <tb/sink.hpp>
#include <tb/source.hpp>

// The test kit. A Rig runs real plugins in the real kernel, on samples that a test makes up:
//
//   tb::test::Rig rig("detector.mine.plugin = 'my_check'");
//   rig.feed<tb::Innovation>("main.vio.pose", innovations);
//   EXPECT_EQ(rig.run().faults.size(), 1);

namespace tb::test {

namespace fs = std::filesystem;

constexpr Time ms(std::int64_t count) { return count * 1'000'000; }

/// Where truebearing is installed or built, and the folder of the plugin under test.
struct Places {
  fs::path prefix;
  fs::path plugins;
};
/// `tb_add_test` defines it.
Places places();

std::string read_file(const fs::path& path);

/// A folder that is removed with it.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  fs::path operator/(const std::string& name) const { return folder_ / name; }
  fs::path write(const std::string& name, std::string_view bytes) const;

 private:
  fs::path folder_;
};

struct Finished {
  int code;
  std::string out;
  std::string errors;
};

/// Runs a program, with no shell.
Finished execute(const Names& arguments);
/// Runs the command, which also finds the plugin under test.
Finished truebearing(Names arguments);

/// A plugin that is nothing but what `wire` declares.
template <class Base>
struct Improvised final : Base {
  Improvised(Setup& setup, const std::function<void(Setup&)>& wire) { wire(setup); }
};

/// A pipeline of the built plugins, with samples fed in and channels collected by the test.
class Rig {
 public:
  explicit Rig(std::string_view toml = "");

  /// A shipped config, such as "airframes/euroc".
  Rig& use(const std::string& name);
  Rig& set(const std::string& assignment);
  Rig& guest(const std::string& kind, const std::string& name, Factory make);
  Rig& improvise(const std::string& kind, const std::string& name,
                 const std::function<void(Setup&)>& wire);

  /// From a source named like the channel. A sample arrives at its own time, unless told otherwise.
  template <class M>
  Rig& feed(const std::string& channel, const std::vector<M>& samples,
            std::vector<Time> arrivals_ns = {}) {
    struct Feeder final : Source {
      Output<M> output;
      std::vector<M> samples;
      std::vector<Time> arrivals_ns;
      std::size_t next = 0;

      bool read() override {
        if (next == samples.size()) return false;
        output.publish(samples[next], arrivals_ns[next]);
        return ++next < samples.size();
      }
    };
    arrivals_ns.resize(samples.size(), kNever);
    return guest("source", channel, [=](Setup& setup) {
      auto feeder = std::make_unique<Feeder>();
      feeder->output = setup.advertise<M>(channel, channel);
      feeder->samples = samples;
      feeder->arrivals_ns = arrivals_ns;
      return feeder;
    });
  }

  /// Filled by `run`. Buffers in the messages are gone by then: use `listen` to look at those.
  template <class M>
  std::vector<M>& collect(const std::string& channel) {
    auto messages = std::make_shared<std::vector<M>>();
    listen<M>(channel, [messages](const M& message) { messages->push_back(message); });
    return *messages;
  }

  template <class M>
  Rig& listen(const std::string& channel, const std::function<void(const M&)>& hear) {
    return improvise("sink", "listener" + std::to_string(guests_.size()), [=](Setup& setup) {
      setup.subscribe({.key = nullptr, .fallback = {channel}}, type_of<M>(),
                      {[=](const Message& message) { hear(payload<M>(message)); }});
    });
  }

  /// Throws kernel::Mistakes if the config is wrong.
  kernel::Outcome run(const fs::path& folder = {});
  /// Those in the config, one to a line.
  std::string mistakes();

  kernel::Config config;
  kernel::Catalog catalog;

 private:
  std::vector<kernel::Guest> guests_;
};

}  // namespace tb::test
